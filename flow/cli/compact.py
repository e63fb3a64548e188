"""`glyphflow compact`."""

import json

from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import out


def compact(store: StoreOption, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Merge a store's segments, and free the space of deleted sources. Searches go on meanwhile."""
    from rich.filesize import decimal

    from flow.config import load_settings
    from flow.pipeline.upkeep import compact as compacting

    done = compacting.compact(store, load_settings(config))
    if as_json:
        print(json.dumps(done.to_json()))
    else:
        out.out(
            f"{counted(done.segments_before, 'segment')} and {decimal(done.bytes_before)} before; "
            f"{counted(done.segments, 'segment')} and {decimal(done.bytes)} now."
        )
        if done.segments_kept:
            out.out(
                f"{counted(done.segments_kept, 'replaced segment')}, with any deleted text, "
                f"stay readable until {done.kept_until or 'running searches end'}. "
                "The first `compact` or `index` after that removes them."
            )
