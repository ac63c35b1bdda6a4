// Asks sayso whether a user may edit a document: check ADDRESS USER
package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"google.golang.org/grpc"
	saysov1 "sayso/v1"
)

func mayEdit(client saysov1.DecisionServiceClient, user, document string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	action := "edit"
	answer, err := client.Check(ctx, &saysov1.CheckRequest{
		Subject:  &saysov1.Subject{Id: user},
		Action:   &action,
		Resource: &saysov1.Resource{Type: "doc", Id: document},
	})
	if err != nil {
		fmt.Fprintf(os.Stderr, "no answer (%v), which counts as a denial\n", err)
		return false
	}
	// This program carries out no obligations, so it must not act on an answer that has any.
	return answer.Allowed && len(answer.Obligations) == 0
}

func main() {
	connection, err := grpc.Dial(os.Args[1], grpc.WithInsecure())
	if err != nil || !mayEdit(saysov1.NewDecisionServiceClient(connection), os.Args[2], "plan") {
		fmt.Println("denied")
		os.Exit(1)
	}
	fmt.Println("allowed")
}
