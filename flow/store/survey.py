"""What a run of `index` needs to know about a store."""

from dataclasses import dataclass, field

from flow.store.catalog import Catalog, Held
from flow.store.leases import lease_latest
from flow.store.rejects import Reject, read_rejects


@dataclass
class Survey:
    """The sources and rejects of one generation."""

    held: dict[str, Held] = field(default_factory=dict)
    """The sources of the sound segments."""
    damaged: dict[str, Held] = field(default_factory=dict)
    """The sources of the others, as far as they can be told."""
    rejects: dict[str, Reject] = field(default_factory=dict)
    rejects_intact: bool = True


def survey(catalog: Catalog) -> Survey:
    """Read the latest generation's source tables and rejects."""
    manifest, lease = lease_latest(catalog.files)
    rejects, held = read_rejects(catalog.files, manifest), catalog.held(manifest)
    damaged = dict(pair for e in manifest.segments if e.damaged for pair in catalog.live(e))
    lease.release()
    return Survey(held, damaged, rejects or {}, rejects is not None)
