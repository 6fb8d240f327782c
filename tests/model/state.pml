/* The variables of the model, and death. */

#ifndef S
#define S 1
#endif
#ifndef P
#define P 2
#endif
#ifndef N
#define N 3
#endif

#define NOBODY 255 /* in lock */
#define STALE 255  /* in next: whatever an earlier table left there */

/* The file. Index 0 is none. */
byte currInd[S], next[N + 1], protShard[N + 1];
bit H[N + 1];
byte busyIndex[P], busyOther[P];

/* What has happened to the slots of each table. */
#define TAGGED 1
#define COUNTED 2
#define QUIET 4
byte slots[N + 1];

/* The kernel: the seat whose process has each seat's lock. */
byte lock[P];

/* A seat's private variables. They are global only so that others can set the bits. */
typedef Private {
  byte shard, index;    /* what getAccess or a read found in currInd */
  byte other;           /* the index that it claims, builds or fills */
  byte peekShard, peek; /* what step 3 of claim found in currInd */
  bit moved, peekMoved; /* that element of currInd has changed since */
  bit reused, retaken;  /* prot[index], prot[other] has changed since */
};
Private vars[P];
#define my vars[me]

/* Scratch for one d_step. */
hidden byte k, kept, was, nameA, nameB;

#ifndef NO_GENERATION
#define replaced my.moved
#else
#define replaced (currInd[my.shard] != my.index)
#endif

/* The table is there, and is the one that the seat came for. */
#define inIndex (H[my.index] && !my.reused)
#define inOther (H[my.other] && !my.retaken)

/* The nth seat other than this one. */
#define peer(n) ((n) + ((n) >= me -> 1 : 0))

/*
 * Values that nobody can use again are reset, so that they do not multiply the states. Those are
 * a seat's finished work, and the slots and next of a retired table at which no seat looks.
 */
inline forgetOther() { my.other = 0; my.retaken = 0 }
inline forgetPeek() { my.peekShard = 0; my.peek = 0; my.peekMoved = 0 }
inline forgetIndex() {
  was = my.index;
  kept = was == 0;
  for (k : 0 .. S - 1) { kept = kept || currInd[k] == was || next[currInd[k]] == was };
  for (k : 0 .. P - 1) {
    kept = kept || k != me && (vars[k].index == was || vars[k].other == was || vars[k].peek == was)
  };
  slots[was] = (kept -> slots[was] : 0);
  next[was] = (kept -> next[was] : STALE);
  my.shard = 0; my.index = 0; my.moved = 0; my.reused = 0
}

/*
 * All indices are alike, so two may trade names throughout the state. Doing that at each switch
 * keeps shard s at index s + 1, and saves searching every state again under other names.
 */
#define rename(x) x = (x == nameA -> nameB : (x == nameB -> nameA : x))
#define trade(array) was = array[nameA]; array[nameA] = array[nameB]; array[nameB] = was
inline tradeNames(a, b) {
  nameA = a; nameB = b;
  trade(next); trade(protShard); trade(H); trade(slots);
  for (k : 1 .. N) { rename(next[k]) };
  for (k : 0 .. S - 1) { rename(currInd[k]) };
  for (k : 0 .. P - 1) {
    rename(busyIndex[k]); rename(busyOther[k]);
    rename(vars[k].index); rename(vars[k].other); rename(vars[k].peek)
  }
}

/* Follows each store: to others, dying after a load is the same as dying before it. */
inline mayDie() {
  if
  :: skip
  :: goto killed
  fi
}
