/* Claiming an index [78], and giving it up. */

/* A claim that fails leaves for the next operation, or for the next index of a sweep. */
inline refuse() {
  if
  :: swept == 0 -> goto ready
  :: else -> goto inUse
  fi
}

inline letGo() { atomic { assert(!my.retaken); busyOther[me] = 0; forgetOther(); mayDie() } }

inline refuseIf(condition) {
  if
  :: condition -> n = 0; forgetOther(); forgetPeek(); refuse()
  :: else
  fi
}

/* Step 1. A seat's own busy words cannot change under it, so it looks at them here, once. */
inline loadProt(i) {
  my.other = i; n = 0;
#ifndef NO_PROT_SHARD
  my.peekShard = protShard[my.other];
#else
  my.peekShard = my.shard;
#endif
  refuseIf(busyIndex[me] == my.other)
}

/* Steps 2 and 4, a word at a time. */
inline scanBusy() {
  do
  :: atomic { refuseIf(busyOther[peer(n)] == my.other) };
     atomic {
       refuseIf(busyIndex[peer(n)] == my.other);
       if
       :: n == P - 2 -> n = 0; break
       :: else -> n++
       fi
     }
  od
}

/* Step 3. */
inline checkPublished() {
  atomic {
    my.peek = currInd[my.peekShard];
#ifndef NO_CURRENT_TEST
    refuseIf(my.peek == my.other)
#endif
  };
#ifndef NO_NEXT_TEST
  atomic { refuseIf(next[my.peek] == my.other) };
#endif
  atomic {
#ifndef NO_REREAD
    refuseIf(my.peekMoved);
#endif
    forgetPeek()
  }
}

/* The CAS of step 5 succeeds. A collection claims for shard 0, and a builder for its own. */
inline winProt() {
  if
  :: protShard[my.other] = 0
  :: my.shard != 0 -> protShard[my.other] = my.shard
  fi;
  d_step {
    for (k : 0 .. S - 1) { assert(currInd[k] != my.other && next[currInd[k]] != my.other) };
    for (k : 0 .. P - 1) {
      vars[k].reused = vars[k].reused || vars[k].index == my.other;
      vars[k].retaken = k != me && (vars[k].retaken || vars[k].other == my.other)
    };
    skip
  };
  mayDie()
}

/* [70, 71] */
inline deAlloc() {
  atomic {
    assert(!my.retaken);
    H[my.other] = 0; slots[my.other] = 0; next[my.other] = STALE;
    mayDie()
  }
}

/* Steps 2 to 5. Afterwards the seat owns the index until letGo. */
inline claim() {
#ifndef NO_FIRST_SCAN
  scanBusy();
#endif
  checkPublished();
#ifndef NO_SECOND_SCAN
  scanBusy();
#endif
#ifndef NO_BUSY_FIRST
  atomic { busyOther[me] = my.other; mayDie() };
#endif
  if
#ifndef NO_PROT_CAS
  :: atomic { !my.retaken -> winProt() }
  :: atomic { my.retaken -> busyOther[me] = 0; forgetOther(); mayDie(); refuse() }
#else
  :: atomic { winProt() }
#endif
  fi;
#ifdef NO_BUSY_FIRST
  busyOther[me] = my.other;
#endif
  deAlloc()
}
