"""Load a run's source, which is a prepared city or a benchmark instance."""

from pathlib import Path

from orchestration.storage.folder import Folder, is_uri
from transit_islands.errors import InputError
from transit_islands.inputs.instances import is_instance, read_instance
from transit_islands.model.city import load_city
from transit_islands.model.instance import Source
from transit_islands.model.store import is_city
from transit_islands.settings.design import Location


def load_source(source: Source | Location) -> Source:
    if isinstance(source, Source):
        return source
    if is_uri(source):
        with Folder(source).as_local(lambda name: "/" not in name) as local:
            try:
                return load_source(local)
            except InputError as error:
                raise InputError(str(error).replace(str(local), str(source))) from None
    folder = Path(source).expanduser()
    if is_city(folder):
        return load_city(folder)
    if is_instance(folder):
        return read_instance(folder)
    cause = "neither a prepared city nor an instance" if folder.exists() else "no such folder"
    raise InputError(
        f"{source}: {cause}. Give a folder that `transit-islands prepare` wrote, or one with an "
        "instance's nodes, links and demand."
    )
