"""Run `glyphflow index` with Slurm jobs as its workers. Needs the `jobqueue` extra.

    python cluster/slurm.py --jobs 100 --queue batch -- /shared/media --store /shared/store

The scheduler runs here, behind TLS with certificates made for this run. The current folder, this
Python, the sources and the store must be at the same paths on the compute nodes.
"""

import argparse
import os
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from dask_jobqueue import SLURMCluster
from distributed.security import Security


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--jobs", type=int, default=10, help="jobs to keep queued or running, one worker each")
    add("--memory", default="3GiB", help="memory of each job")
    add("--walltime", default="04:00:00", help="time limit of each job; one that ends is replaced")
    add("--queue", help="Slurm partition")
    add("--account", help="Slurm account")
    add("--host", default=socket.gethostname(), help="this machine, as compute nodes reach it")
    add("--logs", default="glyphflow-logs", help="folder for the jobs' output")
    add("--dry-run", action="store_true", help="print the job script, and submit nothing")
    add("index", nargs="+", metavar="ARGUMENT", help="after --: arguments of `glyphflow index`")
    return parser.parse_args()


def start_cluster(options: argparse.Namespace, authority: str, member: str) -> SLURMCluster:
    """A scheduler that has submitted no job yet."""
    roles = ("scheduler", "worker", "client")
    certificates = {f"tls_{role}_{part}": member for role in roles for part in ("cert", "key")}
    return SLURMCluster(
        job_name="glyphflow",
        # dask-jobqueue replaces a job that has ended only if the job is a single worker.
        cores=1,
        processes=1,
        memory=options.memory,
        walltime=options.walltime,
        queue=options.queue,
        account=options.account,
        log_directory=options.logs,
        worker_extra_args=["--no-dashboard"],
        protocol="tls://",
        security=Security(require_encryption=True, tls_ca_file=authority, **certificates),
        scheduler_options={
            "host": options.host,
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",  # its status pages have no password
        },
    )


def run_tool(command: list[str], stdin: str = "") -> None:
    """Run a command quietly, or exit with its complaint."""
    try:
        done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    except OSError as error:
        sys.exit(f"error: {command[0]}: {error.strerror}")
    if done.returncode:
        sys.exit(done.stderr.strip() or f"error: {command[0]} failed")


def run_index(arguments: list[str], scheduler: str, authority: str, member: str) -> int:
    """The exit status of `glyphflow index`."""
    tls = {
        "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": authority,
        "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT": member,
    }
    command = [sys.executable, "-m", "flow", "index", "--scheduler", scheduler, *arguments]
    with subprocess.Popen(command, env=os.environ | tls) as client:
        # Outlive the client, so that the jobs are cancelled however it ends.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: client.terminate())
        return client.wait()


def main() -> int:
    options = parse_arguments()
    with tempfile.TemporaryDirectory(prefix=".glyphflow-", dir=Path.cwd()) as private:
        run_tool(["sh", str(Path(__file__).with_name("certificates.sh")), f"{private}/tls"])
        files = (f"{private}/tls/ca.pem", f"{private}/tls/member.pem")
        with start_cluster(options, *files) as cluster:
            if options.dry_run:
                print(cluster.job_script())
                return 0
            # Without this, a wrong partition or account would look like a long queue.
            run_tool(["sbatch", "--test-only"], cluster.job_script())
            cluster.scale(jobs=options.jobs)
            cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
            return run_index(options.index, cluster.scheduler_address, *files)


if __name__ == "__main__":
    sys.exit(main())
