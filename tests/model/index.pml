/*
 * The life of an index, as lfhash/access.go, newtable.go, migrate.go, compact.go, collect.go and
 * seat.go build it. ./run checks it. Numbers in brackets are the paper's line labels.
 *
 * P seats work on S shards over N indices for ever, and are killed, reaped and taken again any
 * number of times. A step makes one shared access. Any other in it serves an assertion, or tests
 * a bit that cannot fall again.
 *
 * What is asserted:
 *   - No index is claimed while it is current, is next of a current one, or is in use by a seat.
 *   - A read that passes its second look at currInd has seen no reused slab.
 *   - A switch replaces the table that its author was in, by one that exists and has no successor.
 *   - No slot is written once its table is quiet, or once its chunk is counted.
 *   - A seat between operations names no table, and a sweep that runs alone leaves no garbage.
 *
 * What is abstracted:
 *   - Generations are only ever compared for equality. In their place each seat has a bit that says
 *     whether the word has changed since it was loaded. That is exact, and makes the model finite.
 *   - The census is left out: a seat may try to claim any index at any time.
 *   - A table is one slot without a value. Records, pages and moveElement are left out.
 *   - Memory is sequentially consistent.
 *
 * Progress is not checked. Indices trade names at each switch: mind that in reading a trail.
 * Each flag in the list in ./run takes one guard away.
 */

#include "state.pml"
#include "claim.pml"
#include "table.pml"

inline vacate(p) {
  atomic { busyOther[p] = 0; mayDie() };
  atomic { busyIndex[p] = 0; mayDie() }
}

/* Reaps seat n, whose lock is free. */
inline reap() {
#ifndef NO_REAP
  vacate(n);
#endif
  atomic { lock[n] = (lock[n] == me -> NOBODY : lock[n]); n = 0 }
}

/* Index i has no table, or has a reason to keep it. */
inline assertNoGarbage(i) {
  d_step {
    kept = !H[i];
    for (k : 0 .. S - 1) { kept = kept || currInd[k] == i || next[currInd[k]] == i };
    for (k : 0 .. P - 1) { kept = kept || lock[k] != NOBODY && (busyIndex[k] == i || busyOther[k] == i) };
    assert(kept)
  }
}

proctype seat(byte me) {
  byte n, swept;

sit:
  atomic { lock[me] == NOBODY -> lock[me] = me };
#ifndef NO_VACATE
  vacate(me);
#endif

  /* The seat is in a table here if my.index is not 0. Any operation may follow any other. */
ready:
  if
  :: atomic { my.index == 0 -> assert(busyIndex[me] == 0 && busyOther[me] == 0); loadCurrInd() };
     if
     :: finishRead()
     :: getAccess()
     fi
  :: atomic { my.index != 0 -> releaseAccess() }
  :: write()
  :: migrate()

  :: atomic { select (n : 1 .. N); loadProt(n) };
     claim();
     if
     :: letGo() /* after collecting it, or after failing to reserve pages */
     :: build()
     fi

  :: atomic {
       select (n : 0 .. P - 1);
       if
       :: lock[n] == NOBODY -> lock[n] = me
#ifdef NO_REAP_LOCK
       :: n != me
#endif
       :: else -> n = 0; goto ready
       fi
     };
     reap()

  /* Whatever the others have left, and wherever they are stopped, one sweep frees all garbage. */
  :: atomic {
       my.index == 0;
       for (swept : 0 .. P - 1) {
         if
         :: lock[swept] == NOBODY -> n = swept; lock[n] = me; reap()
         :: else
         fi
       };
       for (swept : 1 .. N) {
         loadProt(swept); claim(); letGo();
inUse:   skip;
         assertNoGarbage(swept)
       };
       swept = 0
     }
  fi;
  goto ready;

  /* The kernel drops the locks, the busy words stay, and a new process may take the seat. */
  atomic {
    skip;
killed:
    n = 0; swept = 0;
    d_step {
      for (k : 0 .. P - 1) { lock[k] = (lock[k] == me -> NOBODY : lock[k]) };
      forgetIndex(); forgetOther()
    };
    goto sit
  }
}

init {
  byte i;
  atomic {
    for (i : S + 1 .. N) { next[i] = STALE };
    for (i : 0 .. S - 1) { currInd[i] = i + 1; H[i + 1] = 1; protShard[i + 1] = i };
    for (i : 0 .. P - 1) { lock[i] = NOBODY; run seat(i) }
  }
}
