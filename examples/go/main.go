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

func chain(id, labels string) *pb.Graph {
	graph := &pb.Graph{Id: id, VertexLabels: strings.Split(labels, "")}
	for v := uint32(1); v < uint32(len(labels)); v++ {
		graph.EdgeSources = append(graph.EdgeSources, v-1)
		graph.EdgeTargets = append(graph.EdgeTargets, v)
	}
	return graph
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
	first := []*pb.Graph{chain("ethanol", "CCO"), chain("ethylamine", "CCN")}
	check(load.Send(&pb.LoadRequest{Collection: collection, Graphs: first}))
	check(load.Send(&pb.LoadRequest{Graphs: []*pb.Graph{chain("methanol", "CO")}, Commit: true}))
	fmt.Println("loaded", must(load.CloseAndRecv()).Written.Graphs)

	query := chain("", "CCO")
	request := &pb.SearchRequest{Collection: collection, Query: query, Search: ged(&pb.GedSearch{Within: proto.Float64(1)})}
	answer := must(client.Search(ctx, request))
	for at, id := range answer.Hits.Ids {
		fmt.Println("hit", id, answer.Hits.Distances[at])
	}
	fmt.Println("complete", answer.Outcome.Complete)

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
