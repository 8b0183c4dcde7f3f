// ./generate.sh && go mod tidy && go run . localhost:7460
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	pb "example/graphkinv1"

	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// The coordinator reads the text, so this needs no chemistry library. Any other graph is sent as labels and edges.
func molecule(id, smiles string, mass float64) *pb.Graph {
	fields := map[string]*pb.Value{"mass": {Kind: &pb.Value_Number{Number: mass}}}
	return &pb.Graph{Id: id, Molecule: &pb.Molecule{Text: &pb.Molecule_Smiles{Smiles: smiles}}, Metadata: fields}
}

var methanol = &pb.Graph{
	Id:           "methanol",
	VertexLabels: []string{"C", "O"},
	EdgeSources:  []uint32{0},
	EdgeTargets:  []uint32{1},
	EdgeLabels:   []string{"single"},
	Smiles:       "CO",
}

func ged(search *pb.GedSearch) *pb.Search {
	return &pb.Search{Kind: &pb.Search_Ged{Ged: search}}
}

func main() {
	connection := must(grpc.Dial(os.Args[1], grpc.WithInsecure()))
	defer connection.Close()
	client, ctx := pb.NewGraphkinServiceClient(connection), context.Background()

	collection := &pb.CollectionRef{Name: "go-example"}
	must(client.CreateCollection(ctx, &pb.CreateCollectionRequest{Name: collection.Name}))
	defer client.DropCollection(ctx, &pb.DropCollectionRequest{Collection: collection})

	load := must(client.Load(ctx))
	first := []*pb.Graph{molecule("ethanol", "CCO", 46.07), molecule("ethylamine", "CCN", 45.08)}
	check(load.Send(&pb.LoadRequest{Collection: collection, Graphs: first}))
	check(load.Send(&pb.LoadRequest{Graphs: []*pb.Graph{methanol}, Commit: true}))
	fmt.Println("loaded", must(load.CloseAndRecv()).Written.Graphs)

	query := &pb.Graph{Molecule: &pb.Molecule{Text: &pb.Molecule_Smiles{Smiles: "CC[O-].[Na+]"}, Standardize: true}}
	request := &pb.SearchRequest{Collection: collection, Query: query, Search: ged(&pb.GedSearch{Within: proto.Float64(1)})}
	request.Include = &pb.Include{Smiles: true, Fields: []string{"mass"}}
	answer := must(client.Search(ctx, request))
	for at, record := range answer.Records {
		fmt.Println("hit", record.Id, answer.Hits.Distances[at], record.Smiles, record.Metadata["mass"].GetNumber())
	}
	fmt.Println("complete", answer.Outcome.Complete)

	pattern := &pb.Graph{Molecule: &pb.Molecule{Text: &pb.Molecule_Smarts{Smarts: "[NX3;H2][CX4]"}}}
	containing := &pb.Search{Kind: &pb.Search_Subgraph{Subgraph: &pb.SubgraphSearch{}}}
	amines := must(client.Search(ctx, &pb.SearchRequest{Collection: collection, Query: pattern, Search: containing}))
	fmt.Println("amines", strings.Join(amines.Hits.Ids, " "))

	nearest := ged(&pb.GedSearch{K: proto.Int64(3)})
	stream := must(client.StreamSearch(ctx, &pb.StreamSearchRequest{Collection: collection, Query: query, Search: nearest}))
	for {
		message, err := stream.Recv()
		if err == io.EOF {
			break
		}
		for _, id := range must(message, err).Part.GetHits().GetIds() {
			fmt.Println("streamed", id)
		}
	}

	request.Search = ged(&pb.GedSearch{Within: proto.Float64(-1)})
	_, err := client.Search(ctx, request)
	fmt.Println("refused", int(status.Code(err)), status.Convert(err).Message())
}
