"""Hand a call of machine code to a waiting thread in about a microsecond.

Waking a thread takes as long as a product with a hundred thousand states. So after a call, a thread
watches its desk for a fraction of a millisecond, without the interpreter's lock, before it sleeps.
It yields between looks, so it takes no time from a process that wants its core.
"""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable
from functools import partial

from cslcheck.numerics.machine_code import Batch, assembled

_LOOKS = 1_000
_DESK = 16
"""Words in a desk, so that no two share a line of the cache."""
_WATCHED = 3


def _for_each_desk(name: str, before: str, call: str, after: str) -> str:
    """A loop that makes a call for each `%NAME.desk`, whose number is `%NAME.i`."""
    return f"""{name}:
  %{name}.i = phi i64 [0, %{before}], [%{name}.next, %{name}]
  %{name}.at = mul i64 %{name}.i, {_DESK}
  %{name}.desk = getelementptr i64, i64* %desks, i64 %{name}.at
  call void @{name}(i64* %{name}.desk{call})
  %{name}.next = add i64 %{name}.i, 1
  %{name}.more = icmp ult i64 %{name}.next, %count
  br i1 %{name}.more, label %{name}, label %{after}"""


_OFFERED = ", i64 %function, i64 %arguments, i64 %stride, i64 %offer.i"
_WAITING = ", i32 ()* %yield, i32 (i32)* %sleep"

# A desk's words are its state, a function, the function's argument, and whether it is watched.
# The state is 0 if the desk is empty, 1 if a call is on offer, and 2 while its thread makes it.
# Whoever moves the state on from 1 makes the call. Desk 0 stands for the caller.
_CODE = f"""
define internal void @make(i64* %desk) {{
  %function.at = getelementptr i64, i64* %desk, i64 1
  %argument.at = getelementptr i64, i64* %desk, i64 2
  %address = load i64, i64* %function.at
  %argument = load i64, i64* %argument.at
  %function = inttoptr i64 %address to void (i64)*
  call void %function(i64 %argument)
  ret void
}}

define void @watch(i64* %desk, i32 ()* %yield) {{
start:
  br label %look
look:
  %looks = phi i64 [0, %start], [0, %work], [%more, %idle]
  %state = load atomic i64, i64* %desk monotonic, align 8
  %offered = icmp eq i64 %state, 1
  br i1 %offered, label %claim, label %idle
claim:
  %swap = cmpxchg i64* %desk, i64 1, i64 2 acq_rel acquire
  %won = extractvalue {{i64, i1}} %swap, 1
  br i1 %won, label %work, label %idle
work:
  call void @make(i64* %desk)
  store atomic i64 0, i64* %desk release, align 8
  br label %look
idle:
  call i32 %yield()
  %more = add i64 %looks, 1
  %patient = icmp ult i64 %more, {_LOOKS}
  br i1 %patient, label %look, label %leave
leave:
  %watched = getelementptr i64, i64* %desk, i64 {_WATCHED}
  store atomic i64 0, i64* %watched release, align 8
  ret void
}}

define internal void @await(i64* %desk{_WAITING}) {{
start:
  br label %look
look:
  %looks = phi i64 [0, %start], [%more, %busy], [%more, %give], [%more, %nap]
  %more = add i64 %looks, 1
  %state = load atomic i64, i64* %desk acquire, align 8
  %empty = icmp eq i64 %state, 0
  br i1 %empty, label %leave, label %busy
busy:
  %soon = icmp ult i64 %looks, {50 * _LOOKS}
  br i1 %soon, label %look, label %late
late:
  %patient = icmp ult i64 %looks, {51 * _LOOKS}
  br i1 %patient, label %give, label %nap
give:
  call i32 %yield()
  br label %look
nap:
  call i32 %sleep(i32 50)
  br label %look
leave:
  ret void
}}

define internal void @offer(i64* %desk{_OFFERED}) {{
  %offset = mul i64 %offer.i, %stride
  %argument = add i64 %arguments, %offset
  %function.to = getelementptr i64, i64* %desk, i64 1
  store i64 %function, i64* %function.to
  %argument.to = getelementptr i64, i64* %desk, i64 2
  store i64 %argument, i64* %argument.to
  store atomic i64 1, i64* %desk release, align 8
  ret void
}}

define internal void @reclaim(i64* %desk) {{
  %swap = cmpxchg i64* %desk, i64 1, i64 0 acq_rel acquire
  %won = extractvalue {{i64, i1}} %swap, 1
  br i1 %won, label %work, label %leave
work:
  call void @make(i64* %desk)
  br label %leave
leave:
  ret void
}}

define void @share(i64* %desks{_WAITING}, i64 %function, i64 %arguments, i64 %stride, i64 %count) {{
start:
  br label %offer
{_for_each_desk("offer", "start", _OFFERED, "reclaim")}
{_for_each_desk("reclaim", "offer", "", "await")}
{_for_each_desk("await", "reclaim", _WAITING, "leave")}
leave:
  ret void
}}
"""

POSSIBLE = os.name == "posix" and ctypes.sizeof(ctypes.c_void_p) == 8


class Desks:
    """A desk for each of `count` threads. Only one thread at a time may share out calls."""

    def __init__(self, count: int) -> None:
        self._words = (ctypes.c_int64 * (_DESK * count))()
        self._engine = assembled(_CODE)
        library, word = ctypes.CDLL(None), ctypes.c_int64
        self._first = ctypes.addressof(self._words)
        self._yield, self._sleep = (
            ctypes.cast(function, ctypes.c_void_p).value
            for function in (library.sched_yield, library.usleep)
        )
        address = self._engine.get_function_address
        self._watch = ctypes.CFUNCTYPE(None, word, word)(address("watch"))
        self._share = ctypes.CFUNCTYPE(None, *[word] * 4, ctypes.c_char_p, word, word)(
            address("share")
        )

    def share(self, batch: Batch, wake: Callable[[Callable[[], None]], None]) -> None:
        """Make every call. One that no thread has taken yet, as on a busy machine, is made here.

        `wake` has another thread make a call, which watches a desk for a while.
        """
        for at in range(_DESK, _DESK * batch.count, _DESK):
            if not self._words[at + _WATCHED]:
                self._words[at + _WATCHED] = 1
                wake(partial(self._watch, self._first + 8 * at, self._yield))
        calls = batch.address, batch.arguments, len(batch.arguments) // batch.count, batch.count
        self._share(self._first, self._yield, self._sleep, *calls)
