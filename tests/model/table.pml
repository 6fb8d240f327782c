/* What a seat does to a table: reading, entering, writing and replacing it. */

inline loadCurrInd() {
  select (n : 0 .. S - 1);
  my.shard = n; my.index = currInd[n]; n = 0
}

/* A reader stores nothing, so its slab may be reused under it. */
inline finishRead() {
  d_step {
#ifndef NO_READ_RECHECK
    assert(replaced || inIndex);
#else
    assert(inIndex);
#endif
    forgetIndex()
  }
}

/* [59-63] */
inline getAccess() {
  do
  :: atomic { busyIndex[me] = my.index; mayDie() };
     if
#ifndef NO_ACCESS_RECHECK
     :: atomic { !replaced -> assert(inIndex); break }
     :: d_step { replaced -> n = my.shard; forgetIndex(); my.shard = n; my.index = currInd[n]; n = 0 }
#else
     :: assert(inIndex); break
#endif
     fi
  od
}

/* [67-72] The collection that may follow is an operation of its own here. */
inline releaseAccess() { busyIndex[me] = 0; d_step { forgetIndex() }; mayDie() }

/* [15-57] The CAS on a slot fails if the slot has been tagged. */
inline write() {
#ifndef NO_WRITER_LOOK
  my.index != 0 && next[my.index] == 0;
#else
  my.index != 0;
#endif
  assert(inIndex && (slots[my.index] == 0 || slots[my.index] & TAGGED))
}

inline switchTables() {
  d_step {
    assert(currInd[my.shard] == my.index && inOther && next[my.other] == 0);
    currInd[my.shard] = my.other;
    for (k : 0 .. P - 1) {
      vars[k].moved = vars[k].moved || vars[k].index != 0 && vars[k].shard == my.shard;
      vars[k].peekMoved = vars[k].peekMoved || vars[k].peek != 0 && vars[k].peekShard == my.shard
    };
    tradeNames(my.other, my.shard + 1);
    skip
  };
  mayDie()
}

inline mark(flag) { assert(inIndex); slots[my.index] = slots[my.index] | flag; mayDie() }

/* Leaves n at P - 1 if no other seat is in the table. */
inline alone() {
#ifndef NO_ALONE_SCAN
  do
  :: atomic {
       if
       :: busyIndex[peer(n)] == my.index -> n = 0; break
       :: else -> n++
       fi;
       if
       :: n == P - 1 -> break
       :: else
       fi
     }
  od
#else
  n = P - 1
#endif
}

/* [84] and the quiet shortcut. */
inline publishNext() {
#ifdef NO_NEXT_BEFORE_ALONE
  alone();
#endif
  atomic {
#ifndef NO_NEXT_CAS
    next[my.index] == 0 ->
#endif
    assert(inIndex && inOther); next[my.index] = my.other; mayDie()
  };
#ifndef NO_NEXT_BEFORE_ALONE
  alone();
#endif
  if
  :: atomic { n == P - 1 -> n = 0; mark(QUIET) }; letGo()
  :: atomic { n == 0 -> letGo() }
  fi
}

/* [82-84] and Clear, on a claimed index. The test [77] only saves work, so it is left out. */
inline build() {
  atomic {
    my.index != 0 && protShard[my.other] == my.shard ->
    assert(!my.retaken); H[my.other] = 1; mayDie()
  };
#ifndef NO_NEXT_RESET
  atomic { assert(inOther); next[my.other] = 0; mayDie() };
#endif
  if
  :: publishNext()
#ifndef NO_CLEAR_CAS
  :: atomic { !replaced -> switchTables() }; letGo() /* Clear, past any migration under way */
#else
  :: atomic { switchTables() }; letGo()
#endif
  :: deAlloc(); letGo() /* either CAS was lost, or the table could not be sealed */
  fi
}

/* [94-105] */
inline migrate() {
  d_step { my.index != 0 && next[my.index] != 0 -> assert(inIndex); my.other = next[my.index] };
#ifndef NO_HOLD_NEXT
  atomic { busyOther[me] = my.other; mayDie() };
#endif
#ifndef NO_HOLD_RECHECK
  atomic {
    if
    :: replaced -> busyOther[me] = 0; forgetOther(); mayDie(); goto ready
    :: else
    fi
  };
#endif
  if /* [114] */
  :: slots[my.index] & QUIET
  :: else ->
#ifndef NO_TAG
     atomic { mark(TAGGED) }
#else
     skip
#endif
  fi;
  atomic { assert(inOther); mark(COUNTED) };
  if /* [103] */
#ifndef NO_SWITCH_CAS
  :: atomic { !replaced -> switchTables() }; letGo()
  :: atomic { replaced -> assert(inIndex && inOther); letGo() }
#else
  :: atomic { switchTables() }; letGo()
#endif
  fi
}
