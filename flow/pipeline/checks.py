"""Find out, before the store is touched, whether a cluster's workers are fit for a job."""

from distributed import Client

from flow.cluster import outlasting_result, worker_threads
from flow.config.models import ModelSettings
from flow.pipeline import tasks
from flow.pipeline.graph import TaskGraph
from flow.pipeline.job import Job
from flow.pipeline.workers import supervise


def check_workers(job: Job, client: Client) -> None:
    """Greet each of a scheduler's workers; on this machine, load any models of the user's."""
    run, futures = job.settings.run, []
    if not run.scheduler and job.settings.models != ModelSettings():
        supervise.try_models(job)
    for worker in worker_threads(client, run) if run.scheduler else ():
        graph = TaskGraph(job)
        key = graph.add("greet", tasks.greet)
        place = {"workers": [worker], "allow_other_workers": True, "priority": 1}
        futures.append(client.get(graph.tasks, key, sync=False, **place))
    for future in futures:
        outlasting_result(future, run)
