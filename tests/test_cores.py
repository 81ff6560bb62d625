import os
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="nothing forks here"
)


def program(text, allowed=True):
    """Start a process of its own, since the test runner has threads."""
    header = "import os, time, warnings\nfrom exogrid.core.cores import *\n"
    code = header + "allow_forks()\n" * allowed + textwrap.dedent(text)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-u", "-c", code], text=True, **pipes)


def printed(text, allowed=True):
    out, err = program(text, allowed).communicate(timeout=60)
    assert not err
    return out.splitlines()


@pytest.mark.parametrize("allowed", [True, False])
def test_results_keep_their_order_and_only_a_program_that_allows_it_forks(allowed):
    text = """
        for count in (0, 1, 7):
            found = shared(lambda k: (k * k, os.getpid()), range(count))
            print([square for square, _ in found])
        print(len({pid for _, pid in found}) > 1)
    """
    assert printed(text, allowed) == ["[]", "[0]", "[0, 1, 4, 9, 16, 25, 36]", str(allowed)]


def test_a_process_with_another_thread_does_not_fork():
    text = """
        threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
        with background(os.getpid) as result:
            print(result() == os.getpid())
    """
    assert printed(text) == ["True"]


def test_warnings_and_errors_arrive_as_they_were_raised():
    text = """
        from exogrid import DataWarning, InputError
        def job():
            warnings.warn("odd", DataWarning)
            raise InputError("Bad.", "Mend it.")
        with warnings.catch_warnings(record=True) as caught, background(job) as result:
            try:
                result()
            except InputError as error:
                print(error, error.cause, [(w.category.__name__, str(w.message)) for w in caught])
    """
    assert printed(text) == ["Bad. Mend it. Bad. [('DataWarning', 'odd')]"]


@pytest.mark.parametrize("fault", ["os.kill(os.getpid(), 9)", "(lambda: 'unpicklable')"])
def test_a_job_that_its_fork_cannot_answer_is_done_at_home(fault):
    text = f"""
        home = os.getpid()
        with background(lambda: "done" if os.getpid() == home else {fault}) as result:
            print(result())
    """
    assert printed(text) == ["done"]


@pytest.mark.parametrize("ending", ["raise KeyboardInterrupt", "os.kill(os.getpid(), 9)"])
def test_a_fork_ends_with_its_parent(ending):
    process = program(f"""
        with background(lambda: print("started") or time.sleep(600)):
            time.sleep(0.3)
            {ending}
    """)
    out, _ = process.communicate(timeout=60)  # which waits for all that hold the pipe
    assert out in ("started\n", "") and process.returncode


def test_a_users_controller_turns_forks_off():
    text = """
        from exogrid.control import split_controllers
        split_controllers(lambda tick: 0)
        with background(os.getpid) as result:
            print(result() == os.getpid())
    """
    assert printed(text) == ["True"]


def test_the_command_writes_and_says_the_same_as_a_call_that_never_forks(cli, sample, tmp_path):
    from exogrid.core.csv import csv_text

    (tmp_path / "data.csv").write_text(csv_text(sample.drop(sample.index[-200:-190])))
    regions = ",".join(sample["region"].unique()[:2])
    given = ["run", "--regions", regions, "--day", "2020-08-29", "--data", tmp_path / "data.csv"]
    given += ["--draws", "4", "--window", "90d", "--outlook-level", "0.8", "--out"]
    alone = cli(*given, tmp_path / "alone")
    command = [sys.executable, "-m", "exogrid", *given, tmp_path / "forked"]
    forked = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)

    def said(err):
        return sorted(line for line in err.splitlines()[:-1] if not line.startswith("Compiling"))

    assert "should keep its peak" in " ".join(alone.out.split()) and "Warning" in alone.err
    assert (forked.stdout, said(forked.stderr)) == (alone.out, said(alone.err))
    for file in (tmp_path / "alone").iterdir():
        assert (tmp_path / "forked" / file.name).read_bytes() == file.read_bytes(), file.name
