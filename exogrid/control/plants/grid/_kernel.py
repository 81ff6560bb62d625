"""The compiled integrator of the grid under AGC.

Time moves in equal steps that divide the AGC cycle. Over a step the injection and the set point
are quadratics. The set point's has the first three moments of its true path, so a command may
arrive, and a ramp may end, anywhere inside a step. A step that is linear throughout is one product
with a matrix exponential, and any other is a few steps of the classical Runge-Kutta method.
"""

from typing import Any

import numpy as np

from exogrid.core.aliases import Array
from exogrid.core.jit import jit_fast


def _fields(names: str, kind: str = "f8") -> list[tuple[Any, ...]]:
    return [(name, kind) for name in names.split()]


# Records keep an area's numbers at fixed offsets, which makes the loops far faster than columns do.
AREA = np.dtype(
    _fields("per_mass damping droop band governor turbine prompt ramp low high bias kp ki")
    + _fields("theta f valve reheat")  # the states
    + _fields("r0 r1 r2 p0 p1 p2")  # the set point and Pd at a step's start, middle and end
    + _fields("freq export ace generation rocof")  # as last measured
    + _fields("base regulation schedule slope integral command set_point last_ace last_regulation")
    + _fields("bound")  # 1 while the maximum binds, and −1 while the minimum does
    + _fields("freq_squared ace_squared regulation_squared regulation_peak mileage outside")
    + _fields("highest highest_at lowest lowest_at")
    + [("saturation", "f8", (3, 3))]  # for each limit
    + [("stage", "f8", 4), ("change", "f8", 4)]  # of the Runge-Kutta method
)
LINE = np.dtype(_fields("start end", "u8") + _fields("stiffness limit per_limit"))  # 0 for no limit
CLOCK = np.dtype(
    _fields("step last_step per_tick per_sample substeps delay_steps continuous", "i8")
    + _fields("status where base_given regulation_given", "i8")  # given by the caller, for a tick
    + _fields("step_s delay_part collapse_hz injection_s base_s schedule_s")
)
AT_RAMP, AT_MAXIMUM, AT_MINIMUM = range(3)
SECONDS, FIRST, LAST = range(3)  # of an area's saturation at one limit
THETA, F, VALVE, REHEAT = range(4)  # of a Runge-Kutta stage
FREQ_SUM, ACE_SUM, COUNT = range(3)  # of an area's minute
RUNNING, COMPLETED, COLLAPSED, SLIPPED = range(4)
STANDARD_RANGE_HZ = 0.05  # of Continental Europe
_SLACK = 1e-7  # MW by which a limit is passed before it counts as binding


@jit_fast
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@jit_fast
def _sine(x: float) -> float:
    """Good to 1e-9 up to π/2 and 3e-5 at π, where a run ends. The library's is far slower."""
    s = x * x
    tail = 1 / 362880 + s * (-1 / 39916800 + s * (1 / 6227020800))
    return x * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * tail))))


@jit_fast
def _place(segments: int, position: float) -> tuple[int, float]:
    """For a time counted in a Signal's segments, the segment and the coordinate in it."""
    segment = min(int(position + 1e-9), segments - 1)
    return segment, 2 * (position - segment) - 1


@jit_fast
def _ramp(
    start: float, target: float, rate: float, a: float, b: float
) -> tuple[float, float, float, float]:
    """A value that moves towards a target from time a to b: its end, and its moments 0, 1, 2."""
    width = min(abs(target - start) / rate, b - a)
    end = target if width < b - a else start + np.copysign(rate * width, target - start)
    short = (end - start) * width / 2
    return (
        end,
        end * (b - a) - short,
        end * (b * b - a * a) / 2 - short * (a + width / 3),
        end * (b**3 - a**3) / 3 - short * (a * a + (2 * a / 3 + width / 6) * width),
    )


@jit_fast
def _saturated(a: Any, limit: int, t: float, seconds: float) -> None:
    if a.saturation[limit, SECONDS] == 0:
        a.saturation[limit, FIRST] = max(t - seconds, 0.0)
    a.saturation[limit, SECONDS] += seconds
    a.saturation[limit, LAST] = t


@jit_fast
def _asked(a: Any, set_point: float, f: float) -> float:
    """The governor's input, before the capacity limits."""
    return set_point - a.droop * (f - _clip(f, -a.band, a.band))


@jit_fast
def _flow(line: Any, angle: float) -> float:
    flow = line.stiffness * angle
    return line.limit * _sine(flow * line.per_limit) if line.limit else flow


@jit_fast
def _regulate(a: Any, c: Any, noise_hz: float) -> None:
    """One tick of AGC."""
    a.ace = a.export - a.schedule + a.bias * a.freq
    ace = a.ace + a.bias * noise_hz
    if not c.regulation_given:
        summed = (ace + a.last_ace) / 2 * (c.step > 0) if c.continuous else ace
        if summed * a.bound >= 0:  # it is not pushing against a capacity limit
            a.integral += a.ki * c.per_tick * c.step_s * summed
        a.regulation = 0.0 - (a.kp * ace + a.integral)
    a.mileage += abs(a.regulation - a.last_regulation) * (c.step > 0)
    a.regulation_peak = max(a.regulation_peak, abs(a.regulation))
    a.command, a.last_ace, a.last_regulation = a.base + a.regulation, ace, a.regulation


@jit_fast
def _follow_held(a: Any, c: Any, older: float, newer: float, arrives: bool) -> None:
    """The set point over a step, in which the newer command `arrives` or is already in force."""
    r, rate, part = a.set_point, a.ramp * c.step_s, c.delay_part * arrives
    moved = m0 = m1 = m2 = 0.0
    if arrives:
        wanted = _clip(older, a.low, a.high) - r
        if part:
            moved, m0, m1, m2 = _ramp(0.0, wanted, rate, 0.0, part)
        if abs(wanted - moved) > _SLACK:  # the older command was never reached
            _saturated(a, AT_RAMP, (c.step + part) * c.step_s, c.per_tick * c.step_s)
    target = _clip(newer, a.low, a.high)
    moved, n0, n1, n2 = _ramp(moved, target - r, rate, part, 1.0)
    m0, m1, m2 = m0 + n0, m1 + n1, m2 + n2
    a.r0 = r + (9 * m0 - 36 * m1 + 30 * m2)
    a.r1 = r + (15 * (m1 - m2) - 1.5 * m0)
    a.r2 = r + (3 * m0 - 24 * m1 + 30 * m2)
    a.set_point = target if moved == target - r else r + moved


@jit_fast
def _follow_continuous(a: Any, c: Any, oldest: float, older: float, newer: float) -> None:
    """The set point over a step, with the command on the parabola through its last values."""
    rise, bend, reach = newer - older, newer - 2 * older + oldest, a.ramp * c.step_s / 2

    def wanted(ahead: float) -> float:
        ahead -= c.delay_part
        return _clip(newer + ahead * (rise + (ahead + 1) * bend / 2), a.low, a.high)

    a.r0 = wanted(0.0) if reach == np.inf else a.set_point
    a.r1 = _clip(wanted(0.5), a.r0 - reach, a.r0 + reach)
    a.r2 = a.set_point = _clip(wanted(1.0), a.r1 - reach, a.r1 + reach)
    if abs(wanted(1.0) - a.r2) > _SLACK:
        _saturated(a, AT_RAMP, (c.step + 1) * c.step_s, c.step_s)


@jit_fast
def _exact_step(areas: Any, matrix: Array, new: Array) -> bool:
    """Take the step as if it were linear, unless it would end beyond a capacity limit."""
    for k in range(len(new)):
        new[k] = 0.0
    for i in range(len(areas)):
        a = areas[i]
        z = a.theta, a.f, a.valve, a.reheat, a.r0, a.r1, a.r2, a.p0, a.p1, a.p2
        for k in range(len(new)):
            total = 0.0
            for j in range(10):
                total += matrix[i, j, k] * z[j]
            new[k] += total
    for i in range(len(areas)):
        a = areas[i]
        if not a.low <= a.set_point - a.droop * new[4 * i + F] <= a.high:
            return False
    for i in range(len(areas)):
        a, k = areas[i], 4 * i
        a.theta, a.f, a.valve, a.reheat = new[k], new[k + 1], new[k + 2], new[k + 3]
    return True


@jit_fast
def _runge_kutta(areas: Any, lines: Any, h: float, count: int) -> None:
    """One step, in `count` substeps."""

    def stage(number: int, s: float, weight: float, reach: float) -> None:
        """At the share s of the step. numba inlines a closure, so each stage gets its own code."""
        first, middle, last = (2 * s - 1) * (s - 1), 4 * s * (1 - s), s * (2 * s - 1)
        for j in range(len(lines)):
            start, end = areas[lines[j].start], areas[lines[j].end]
            flow = _flow(lines[j], start.stage[THETA] - end.stage[THETA])
            start.export += flow
            end.export -= flow
        for i in range(len(areas)):
            a = areas[i]
            f, g, x = a.stage[F], a.stage[VALVE], a.stage[REHEAT]
            u = _clip(_asked(a, first * a.r0 + middle * a.r1 + last * a.r2, f), a.low, a.high)
            valve = g if a.governor else u
            surplus = _clip(x + a.prompt * (valve - x), a.low, a.high) - a.damping * f
            surplus += first * a.p0 + middle * a.p1 + last * a.p2
            acceleration, a.export = a.per_mass * (surplus - a.export), 0.0
            rates = 2 * np.pi * f, acceleration, a.governor * (u - g), a.turbine * (valve - x)
            states = a.theta, a.f, a.valve, a.reheat
            if number < 3:
                for j in range(4):
                    a.change[j] = weight * rates[j] + (a.change[j] if number else 0.0)
                    a.stage[j] = states[j] + reach * rates[j]
            else:
                for j in range(4):
                    a.stage[j] = states[j] + a.change[j] + weight * rates[j]
                a.theta, a.f = a.stage[THETA], a.stage[F]
                a.valve, a.reheat = a.stage[VALVE], a.stage[REHEAT]

    dt, per_count = h / count, 1 / count
    for i in range(len(areas)):
        a = areas[i]
        a.stage[THETA], a.stage[F] = a.theta, a.f
        a.stage[VALVE], a.stage[REHEAT] = a.valve, a.reheat
        a.export = 0.0
    for k in range(count):
        stage(0, k * per_count, dt / 6, dt / 2)
        stage(1, (k + 0.5) * per_count, dt / 3, dt / 2)
        stage(2, (k + 0.5) * per_count, dt / 3, dt)
        stage(3, (k + 1) * per_count, dt / 6, 0.0)


@jit_fast
def _extremes(a: Any, t: float, h: float, rocof: float) -> None:
    """Search the cubic that has the frequency and its slope at both ends of the step from t."""
    rise, d0, d1 = a.f - a.freq, h * a.rocof, h * rocof
    for k in range(1, 17):
        s = k / 16
        f = a.freq + s * (d0 + s * (3 * rise - 2 * d0 - d1 + s * (d0 + d1 - 2 * rise)))
        if f > a.highest:
            a.highest, a.highest_at = f, t + s * h
        if f < a.lowest:
            a.lowest, a.lowest_at = f, t + s * h


@jit_fast
def _measure(a: Any, t: float, h: float) -> None:
    """Read the area after the step from t. Sums take both ends of the step, so they count twice."""
    u, a.bound = _asked(a, a.set_point, a.f), 0.0
    if max(u, a.command) > a.high + _SLACK:
        a.bound = 1.0
        _saturated(a, AT_MAXIMUM, t + h, h)
    elif min(u, a.command) < a.low - _SLACK:
        a.bound = -1.0
        _saturated(a, AT_MINIMUM, t + h, h)
    valve = a.valve if a.governor else _clip(u, a.low, a.high)
    a.generation = _clip(a.reheat + a.prompt * (valve - a.reheat), a.low, a.high)
    a.schedule += a.slope
    ace = a.export - a.schedule + a.bias * a.f
    rocof = a.per_mass * (a.generation + a.p2 - a.damping * a.f - a.export)
    bulge = h / 4 * max(abs(a.rocof), abs(rocof))
    if max(a.freq, a.f) + bulge > a.highest or min(a.freq, a.f) - bulge < a.lowest:
        _extremes(a, t, h, rocof)
    a.freq_squared += a.freq * a.freq + a.f * a.f
    a.ace_squared += a.ace * a.ace + ace * ace
    a.regulation_squared += 2 * a.regulation * a.regulation
    a.outside += h * (abs(a.f) > STANDARD_RANGE_HZ)
    a.freq, a.ace, a.rocof = a.f, ace, rocof


@jit_fast
def advance(
    ticks: int,
    clock: Any,
    areas: Any,
    lines: Any,
    matrix: Array,
    injection: Array,
    base: Array,
    schedule: Array,
    noise: Array,
    queue: Array,
    minutes: Array,
    samples: Array,
) -> None:
    """Run so many ticks, and stop just before the next. `matrix` is empty if no step is linear.

    The three signals are (segments, areas, falling powers). `queue` is a ring of past commands.
    """
    c, n, mask = clock[0], len(areas), len(queue) - 1
    h, per_injection, new = c.step_s, 1 / c.injection_s, np.empty(4 * n)
    behind, arrival = divmod(c.delay_steps, c.per_tick)
    tick, phase, to_sample = c.step // c.per_tick, 0, -c.step % c.per_sample
    while c.status == RUNNING:
        t = c.step * h
        if phase == 0:
            if ticks == 0 and c.step < c.last_step:
                return
            ticks -= 1
            at, s = _place(len(base), t / c.base_s)
            on, s0 = _place(len(schedule), t / c.schedule_s)
            s1 = s0 + 2 * c.per_tick * h / c.schedule_s
            for i in range(n):
                a, value, planned, later = areas[i], 0.0, 0.0, 0.0
                for power in range(base.shape[2]):
                    value = value * s + base[at, i, power]
                for power in range(schedule.shape[2]):
                    term = schedule[on, i, power]
                    planned, later = planned * s0 + term, later * s1 + term
                a.base = a.base if c.base_given else value
                a.schedule, a.slope = planned, (later - planned) / c.per_tick
                _regulate(a, c, noise[tick % len(noise), i] if len(noise) else 0.0)
                queue[tick & mask, i] = a.command
        if to_sample == 0:
            row, to_sample = c.step // c.per_sample, c.per_sample
            for i in range(n):
                a = areas[i]
                values = a.freq, a.export, a.ace, a.generation, a.base, a.regulation, a.p2
                for column in range(len(values)):
                    samples[column, row, i] = values[column]
        if c.step == c.last_step:
            c.status = COMPLETED
            return

        at, s = _place(len(injection), (t + h / 2) * per_injection)
        s0, s1 = s - h * per_injection, s + h * per_injection
        k, linear = tick - behind - (phase < arrival), len(matrix) > 0
        for i in range(n):
            a, p0, p1, p2 = areas[i], 0.0, 0.0, 0.0
            for power in range(injection.shape[2]):
                term = injection[at, i, power]
                p0, p1, p2 = p0 * s0 + term, p1 * s + term, p2 * s1 + term
            a.p0, a.p1, a.p2, newer = p0, p1, p2, queue[k & mask, i]
            if c.continuous:
                _follow_continuous(a, c, queue[(k - 2) & mask, i], queue[(k - 1) & mask, i], newer)
            elif phase == arrival or newer != a.set_point:
                _follow_held(a, c, queue[(k - 1) & mask, i], newer, phase == arrival)
            else:
                a.r0 = a.r1 = a.r2 = newer
            linear &= a.bound == 0 and a.low <= a.set_point - a.droop * a.f <= a.high
        if not (linear and _exact_step(areas, matrix, new)):
            _runge_kutta(areas, lines, h, c.substeps)

        for i in range(n):
            areas[i].export = 0.0
        for j in range(len(lines)):
            line, start, end = lines[j], areas[lines[j].start], areas[lines[j].end]
            if abs(start.theta - end.theta) * line.stiffness * line.per_limit > np.pi:
                c.status, c.where = SLIPPED, j
            flow = _flow(line, start.theta - end.theta)
            start.export += flow
            end.export -= flow
        minute = min(int((t + h / 2) * (1 / 60)), len(minutes) - 1)
        for i in range(n):
            a = areas[i]
            if not abs(a.f) < c.collapse_hz and c.status == RUNNING:
                c.status, c.where = COLLAPSED, i
            freq, ace = a.freq, a.ace
            _measure(a, t, h)
            minutes[minute, i, FREQ_SUM] += freq + a.freq
            minutes[minute, i, ACE_SUM] += ace + a.ace
            minutes[minute, i, COUNT] += 2.0
        c.step, phase, to_sample = c.step + 1, phase + 1, to_sample - 1
        if phase == c.per_tick:
            tick, phase = tick + 1, 0
