from orchestration.storage.population_files import Destination, checksum_of, write_population
from tests.orchestration.stand_ins import individual


def test_an_island_writes_nothing_into_a_folder_that_only_has_the_same_path(tmp_path):
    population = (individual("a", 1),)
    destination = Destination(tmp_path, "own.parquet", 0, ("manifest", checksum_of(b"this run")))
    assert write_population(destination, population) is None
    (tmp_path / "manifest").write_bytes(b"another run")
    assert write_population(destination, population) is None
    assert [path.name for path in tmp_path.iterdir()] == ["manifest"]

    (tmp_path / "manifest").write_bytes(b"this run")
    written = write_population(destination, population)
    assert written == checksum_of((tmp_path / "own.parquet").read_bytes())
