"""Measured shares against closed forms, within four standard errors."""

import math
from statistics import fmean

import pytest

from klarsignal.radio import Burst, Exponential, LogNormal, Measured, Normal, Uniform
from radio.bench import Bench

N = 3000


def share(chance, trials=N):
    return pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / trials))


def delays(bench, every_s):
    return [round(at - 100 - number * every_s, 6) for at, number in bench.arrivals()]


def test_independent_loss():
    bench = Bench(loss=0.2).call().stream(N, 1).run()
    assert len(bench.losses()) / N == share(0.2)
    assert len(bench.losses()) + len(bench.arrivals()) == N


def test_burst_loss_has_the_markov_chains_share_and_memory():
    bench = Bench(burst=Burst(good_s=8, bad_s=2)).call().stream(3 * N, 1).run()
    lost = set(range(3 * N)) - {number for _, number in bench.arrivals()}
    memory = math.exp(-(1 / 8 + 1 / 2))
    assert len(lost) / (3 * N) == share(0.2, 3 * N * (1 - memory) / (1 + memory))
    assert fmean(number + 1 in lost for number in lost) == share(0.2 + 0.8 * memory, len(lost))


def test_a_repeated_frame_may_meet_the_same_bad_spell():
    bench = Bench(frame_burst=Burst(good_s=8, bad_s=2), link_timeout_s=1000).call().stream(N, 100).run()
    repeats = [fault.times for fault in bench.faults("repeat")]
    assert len(repeats) / N == share(0.2)
    assert fmean(times > 1 for times in repeats) == share(0.2 + 0.8 * math.exp(-1.5 * 0.625), len(repeats))


@pytest.mark.parametrize(("size", "frames"), [(23, 1), (24, 2), (119, 4)])
def test_frame_loss_becomes_delay_by_the_number_of_frames(size, frames):
    times = delays(Bench(frame_loss=0.2, link_timeout_s=1000).call().stream(N, 100, size).run(), 100)
    assert len(times) == N
    assert times.count(0.5) / N == share(0.8**frames)
    error = 1.5 * math.sqrt(frames * 0.2 / 0.8**2 / N)
    assert fmean(times) == pytest.approx(0.5 + 1.5 * frames * 0.2 / 0.8, abs=4 * error)


def test_five_lost_frames_in_a_row_drop_the_call():
    bench = Bench(frame_loss=0.6, redial=True).call().stream(N, 30).run()
    assert len(bench.downs()) / N == share(0.6**5)
    assert bench.losses() == ["frames lost"] * len(bench.downs())


@pytest.mark.parametrize(
    ("delay", "below"),
    [
        (Uniform(min_s=1, max_s=3), {0.999: 0, 1.5: 0.25, 3: 1}),
        (Normal(mean_s=1, sd_s=1, max_s=3), {-1e-6: 0, 0: 0.1587, 2: 0.8413, 3: 1}),
        (LogNormal(median_s=1, p95_s=3), {1 / 3: 0.05, 1: 0.5, 3: 0.95}),
        (Exponential(min_s=1, mean_s=3), {0.999: 0, 3: 1 - 1 / math.e}),
        (Measured(samples_s=(4, 1, 1, 2)), {0.999: 0, 1: 0.5, 3.999: 0.75, 4: 1}),
    ],
)
def test_delay_follows_its_distribution(delay, below):
    times = delays(Bench(delay_s=delay).call().stream(N, 100).run(), 100)
    for limit_s, chance in below.items():
        assert fmean(time <= limit_s for time in times) == share(chance)


def test_varying_delay_keeps_the_order():
    bench = Bench(delay_s=Uniform(min_s=0, max_s=5), frame_loss=0.05).call().stream(300, 0.1).run()
    assert [number for _, number in bench.arrivals()] == list(range(300))


def test_corruption_duplication_and_reordering():
    bench = Bench(corruption=0.1).call().stream(N, 1).run()
    assert (1 - len(bench.arrivals()) / N, set(bench.losses()), bench.downs()) == (share(0.1), {"corrupted"}, [])
    assert len(Bench(duplication=0.1).call().stream(N, 1).run().arrivals()) / N - 1 == share(0.1)
    assert delays(Bench(reordering=0.1).call().stream(N, 1).run(), 1).count(2.5) / N == share(0.1)


def test_set_up_time_and_failure():
    bench = Bench(setup_s=Uniform(min_s=4, max_s=12), setup_failure=0.3)
    for train in range(1000):
        bench.call(train=str(train))
    ups = [at for at, to, _ in bench.run().log if to == "rbc"]
    assert len(ups) / 1000 == share(0.7, 1000)
    assert fmean(at < 6 for at in ups) == share(0.25, len(ups))


def test_handovers_and_drops_come_at_their_rates():
    handovers = Bench(handovers_per_hour=100).call().run(8 + 36_000).faults("handover")
    assert len(handovers) == pytest.approx(1000, abs=4 * math.sqrt(1000))
    lives = [fault.after_s for fault in Bench(drops_per_hour=36, redial=True).call().run(1e5).faults("drop_call")]
    assert fmean(lives) == pytest.approx(100, abs=4 * 100 / math.sqrt(len(lives)))
