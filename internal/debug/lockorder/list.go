package lockorder

// A list is a doubly linked list whose links are fields of its items, so adding an item
// allocates nothing. The zero value is empty.
type list[T any] struct {
	first, last *link[T]
	len         int
}

type link[T any] struct {
	prev, next *link[T]
	item       *T
}

//go:norace
func (l *list[T]) pushBack(k *link[T], item *T) { l.insert(k, item, l.last, nil) }

//go:norace
func (l *list[T]) pushFront(k *link[T], item *T) { l.insert(k, item, nil, l.first) }

//go:norace
func (l *list[T]) insert(k *link[T], item *T, prev, next *link[T]) {
	k.item = item
	l.join(prev, k)
	l.join(k, next)
	l.len++
}

//go:norace
func (l *list[T]) remove(k *link[T]) {
	l.join(k.prev, k.next)
	k.prev, k.next = nil, nil
	l.len--
}

//go:norace
func (l *list[T]) join(prev, next *link[T]) {
	if prev == nil {
		l.first = next
	} else {
		prev.next = next
	}
	if next == nil {
		l.last = prev
	} else {
		next.prev = prev
	}
}
