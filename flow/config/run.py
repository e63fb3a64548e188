"""The `[run]` table."""

from typing import Literal

from pydantic import Field

from flow.config.section import Section


class RunSettings(Section):
    """How indexing is cut up and run. None of these changes what is found in a source."""

    workers: int = Field(default=0, ge=0, le=4096)
    """Local worker processes. 0: one for each CPU that is really available, as memory allows."""
    threads: int = Field(default=1, ge=1, le=256)
    """Threads that the models may use in each worker."""
    scheduler: str = ""
    """Address of a Dask scheduler, or the path of its scheduler file. Empty: a local cluster."""
    dashboard: bool = False
    """Show Dask's dashboard during a run. A local cluster serves it on loopback only."""
    tls_ca_file: str = ""
    """For a tls:// scheduler: the authority's certificate. Empty: as Dask is configured."""
    tls_cert: str = ""
    """This client's certificate."""
    tls_key: str = ""
    """This client's private key, unless it is in the certificate's file."""
    connect_seconds: float = Field(default=10.0, gt=0)
    """How long to try to reach the scheduler."""
    wait_seconds: float = Field(default=3600.0, gt=0)
    """How long to wait while the cluster has no worker, as in a batch queue."""
    order: Literal["any", "path", "newest", "oldest"] = "any"
    """What is read first, going by names or modification times. "any" ends soonest."""
    exclude: list[str] = Field(default_factory=list)
    """Globs of files and folders that are neither read nor pruned."""
    files_from: str = ""
    """A file that names more sources, one a line."""
    copies: bool = True
    """Take each file's SHA-256, which fetches it once more, and reuse the lines of an equal one."""
    unit_seconds: float = Field(default=60.0, ge=1)
    """The longest slice of video in one unit."""
    unit_images: int = Field(default=32, ge=1)
    """The most pictures in one unit."""
    hang_seconds: float = Field(default=300.0, gt=0)
    """A worker that makes no progress for this long is taken to hang, and is ended."""
    tries: int = Field(default=2, ge=1, le=100)
    """Tries for a file that crashes or hangs its reader, and for a task that cannot write."""
    worker_losses: int = Field(default=8, ge=2)
    """A file fails once so many of a cluster's workers have died while reading it."""
    retry_failed: bool = False
    """Read unreadable sources again even if they have not changed."""
    refresh: bool = False
    """Read again the sources that older models, or an older form of their profile, have read."""
    settle_seconds: float = Field(default=0.0, ge=0)
    """Leave files younger than this for the next run, as one that changes while read always is."""
    prune_empty: bool = False
    """Let --prune drop the sources of a folder that is now empty, which may be a lost mount."""
    publish_seconds: float = Field(default=60.0, ge=0)
    """How often a long run makes its finished sources searchable."""
    publish_lines: int = Field(default=100_000, ge=1)
    """Publish sooner once this many lines wait. It bounds the memory that building takes."""
    merge_factor: int = Field(default=4, ge=2)
    """Segments of about the same size are merged when there are this many."""
    segment_lines: int = Field(default=10_000_000, ge=1)
    """Merging makes no segment of more lines than this."""
    keep_seconds: float = Field(default=3600.0, ge=0)
    """How long replaced segments stay for running searches, on S3 and network file systems."""
    leases: bool = True
    """On a local disk, free them once no search has them open. False if the disk is exported."""
    keep_reports: int = Field(default=20, ge=1)
    """Reports of runs that the store keeps."""
