"""`glyphflow serve`."""

import os
from typing import Annotated

import typer

from flow.cli.options import ConfigOption, StoreOption
from flow.cli.terminal import err, plain
from flow.filesystems.passwords import without_password


def serve(
    store: StoreOption,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="H",
            help="Default: 127.0.0.1. Any but loopback needs GLYPHFLOW_TOKEN to be set.",
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="P", min=0, max=65535, help="Default: 8000. 0 takes a free one."),
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Serve the search page and the HTTP API."""
    from flow.config import load_settings
    from flow.store.snapshot import open_snapshot
    from flow.web.app import create_app
    from flow.web.server import listen, page_url, run

    settings = load_settings(config, {"serve.host": host, "serve.port": port})
    token = os.environ.get("GLYPHFLOW_TOKEN", "").strip()
    # The snapshot gets no name here: that would keep its files for as long as the server runs.
    app = create_app(open_snapshot(store), settings, token)
    listener = listen(settings.serve.host, settings.serve.port)
    name = plain(without_password(store))
    err.print(f"Serving {name} at {page_url(listener)} (Ctrl-C stops)", soft_wrap=True)
    run(app, listener)
