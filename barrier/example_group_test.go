package barrier_test

import (
	"context"
	"fmt"
	"strconv"

	"github.com/proberen/proberen/barrier"
)

func ExampleGroup() {
	inputs := []string{"1", "2", "three", "4", "5"}
	numbers := make([]int, len(inputs))

	g := barrier.NewGroup(context.Background(), 1)
	for i, input := range inputs {
		started := g.Go(func(context.Context) (err error) {
			numbers[i], err = strconv.Atoi(input)
			return err
		})
		if !started {
			break // a task has failed, so the rest would be skipped too
		}
	}
	fmt.Println(g.Wait())
	fmt.Println(numbers)
	// Output:
	// strconv.Atoi: parsing "three": invalid syntax
	// [1 2 0 0 0]
}
