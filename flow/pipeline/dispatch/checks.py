"""Find out, before the store is touched, whether a cluster's workers are fit for a job."""

import dask
from distributed import Client

from flow.config.models import ModelSettings
from flow.pipeline.dispatch import tasks
from flow.pipeline.dispatch.graph import TaskGraph
from flow.pipeline.job import Job
from flow.pipeline.workers import supervise
from flow.scheduling.cluster import outlasting_result, worker_threads


def check_workers(job: Job, client: Client) -> None:
    """Greet each of a scheduler's workers; on this machine, load any models of the user's."""
    run, graph = job.settings.run, TaskGraph(job)
    if not run.scheduler:
        if job.settings.models != ModelSettings():
            supervise.try_models(job)
        return
    if places := {graph.add("greet", tasks.greet): [w] for w in worker_threads(client, run)}:
        with dask.annotate(workers=places.get, allow_other_workers=True, priority=1):
            futures = client.get(graph.tasks, list(places), sync=False)
        for future in futures:
            if future.status != "finished":  # to fetch each result would take seconds in all
                outlasting_result(future, run)
