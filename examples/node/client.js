// npm install && node client.js localhost:7460
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const protos = fileURLToPath(new URL("../../protos", import.meta.url));
const definition = loadSync("graphkin/v1/service.proto", { includeDirs: [protos], defaults: true, longs: Number });
const { GraphkinService } = grpc.loadPackageDefinition(definition).graphkin.v1;
const client = new GraphkinService(process.argv[2] ?? "localhost:7460", grpc.credentials.createInsecure());
const call = (method, request) => promisify(client[method]).call(client, request);

const chain = (id, labels) => ({
  id,
  vertexLabels: [...labels],
  edgeSources: [...labels].slice(1).map((_, at) => at),
  edgeTargets: [...labels].slice(1).map((_, at) => at + 1),
});

const collection = { name: "node-example" };
await call("createCollection", collection);
try {
  const { written } = await new Promise((resolve, reject) => {
    const load = client.load((error, response) => (error ? reject(error) : resolve(response)));
    load.write({ collection, graphs: [chain("ethanol", "CCO"), chain("ethylamine", "CCN")] });
    load.end({ graphs: [chain("methanol", "CO")], commit: true });
  });
  console.log("loaded", written.graphs);

  const query = chain("", "CCO");
  const { hits, outcome } = await call("search", { collection, query, search: { ged: { within: 1 } } });
  hits.ids.forEach((id, at) => console.log("hit", id, hits.distances[at]));
  console.log("complete", outcome.complete);

  for await (const { part } of client.streamSearch({ collection, query, search: { ged: { k: 3 } } })) {
    part.hits?.ids.forEach((id) => console.log("streamed", id));
  }

  await call("search", { collection, query, search: { ged: { within: -1 } } }).catch((error) =>
    console.log("refused", error.code, error.details),
  );
} finally {
  await call("dropCollection", { collection });
  client.close();
}
