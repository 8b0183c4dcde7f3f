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

// The coordinator reads the text, so this needs no chemistry library. Any other graph is sent as labels and edges.
const molecule = (id, smiles, mass) => ({ id, molecule: { smiles }, metadata: { mass: { number: mass } } });
const columns = { vertexLabels: ["C", "O"], edgeSources: [0], edgeTargets: [1], edgeLabels: ["single"] };
const methanol = { id: "methanol", ...columns, smiles: "CO" };

const collection = { name: "node-example" };
await call("createCollection", collection);
try {
  const { written } = await new Promise((resolve, reject) => {
    const load = client.load((error, response) => (error ? reject(error) : resolve(response)));
    load.write({ collection, graphs: [molecule("ethanol", "CCO", 46.07), molecule("ethylamine", "CCN", 45.08)] });
    load.end({ graphs: [methanol], commit: true });
  });
  console.log("loaded", written.graphs);

  const query = { molecule: { smiles: "CC[O-].[Na+]", standardize: true } };
  const include = { smiles: true, fields: ["mass"] };
  const { hits, records, outcome } = await call("search", { collection, query, search: { ged: { within: 1 } }, include });
  records.forEach(({ id, smiles, metadata }, at) => console.log("hit", id, hits.distances[at], smiles, metadata.mass.number));
  console.log("complete", outcome.complete);

  const amines = await call("search", { collection, query: { molecule: { smarts: "[NX3;H2][CX4]" } }, search: { subgraph: {} } });
  console.log("amines", ...amines.hits.ids);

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
