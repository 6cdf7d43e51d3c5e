// V8 forgets the layout of a class when a full collection finds no instance of it, and throws away all the optimized
// code that relies on that layout. A gateway that falls idle would compile its whole request path again for each burst.
// So the last finished object of each kind is kept, together with what it refers to. Nothing ever reads them.

const specimens = new Map<string | number, object>();

export function keepSpecimen(kind: string | number, finished: object): void {
  specimens.set(kind, finished);
}

/** For when memory is short, or they would keep a routing table alive that has been replaced. */
export function dropSpecimens(): void {
  specimens.clear();
}
