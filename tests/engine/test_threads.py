import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rankfill.engine.arrays import memory
from rankfill.engine.threads import Pool, serial_blas


@pytest.mark.parametrize("failing", ["caller", "helper"])
def test_an_error_reaches_the_caller_only_once_every_thread_has_stopped(failing):
    caller, all_in, raised, running = threading.current_thread(), threading.Barrier(3), threading.Event(), set()
    first_helper = threading.Lock()

    def task(item):
        running.add(item)
        try:
            all_in.wait(120)
            is_caller = threading.current_thread() is caller
            if is_caller if failing == "caller" else not is_caller and first_helper.acquire(blocking=False):
                raise ZeroDivisionError
            if not is_caller:
                raised.wait(0.3)  # It is set at once if `map` does not wait.
        finally:
            running.remove(item)

    with pytest.raises(ZeroDivisionError):
        Pool(3).map(task, range(3))
    left = set(running)
    raised.set()
    assert not left


def test_blas_is_held_to_one_thread_whichever_thread_ran_before():
    counts = []

    def run():
        with serial_blas():
            counts.extend(each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"])

    with threadpool_limits(2):
        run()
        (other := threading.Thread(target=run)).start()
        other.join()
    assert set(counts) <= {1}


def test_free_memory_counts_what_the_own_cgroup_uses(tmp_path):
    (tmp_path / "jobs/7").mkdir(parents=True)
    for folder, limit, used in (("jobs", "900", 500), ("jobs/7", "max", 100)):
        for name, text in {"max": limit, "current": used, "stat": "anon 5\ninactive_file 30"}.items():
            (tmp_path / folder / f"memory.{name}").write_text(f"{text}\n")
    (tmp_path / "listing").write_text("0::/jobs/7\n")
    assert list(memory._left_in_cgroups(tmp_path / "listing", tmp_path)) == [430]
