import shutil

import h5py
import pytest

from mse import MseError
from mse.batches.shards import Shard, merged
from tests.batches.studies import assert_same, load, run_into, write_study


@pytest.fixture(scope="module")
def three_shards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    for number in (1, 2, 3):
        run_into(folder / f"machine {number}", write_study(folder / f"home {number}"), shard=Shard(number, 3))
    return folder


@pytest.fixture
def parts(three_shards, folder):
    return [shutil.copytree(three_shards / f"machine {number}", folder / f"é {number}") for number in (1, 2, 3)]


def merge(folders, out, *, overwrite=False):
    with merged(folders, out, overwrite=overwrite) as file:
        return load(file)


def test_three_shards_merge_into_the_unbroken_run_which_can_go_on(parts, study, out, computed):
    results = merge([parts[2], parts[0] / "shard-1-of-3", parts[1], parts[1]], out)
    assert_same(results)
    assert "shard" not in results.attrs
    computed.clear()
    run_into(out, study, {"replicates": 8})
    assert {k for _, _, k in computed} == {8}
    with pytest.raises(MseError, match="they have replicates 1 to 8"):
        merge(parts, out)
    assert_same(merge(parts, out, overwrite=True))


def test_missing_shards_are_named(parts, out):
    with pytest.raises(MseError, match="Missing or unfinished: 1/3, 3/3"):
        merge([parts[1]], out)
    assert not out.exists()


@pytest.mark.parametrize(
    ("changes", "count", "reason"),
    [
        ({"seed": 2}, 3, "its seed differs"),
        ({"procedures.fifth.rule.rate": 0.3}, 3, "its procedures differ"),
        ({"replicates": 8}, 3, "its total of replicates differs"),
        ({}, 4, "its total of shards differs"),
    ],
)
def test_a_shard_that_does_not_belong_is_named(parts, study, folder, out, changes, count, reason):
    run_into(folder / "stray", study, changes, shard=Shard(2, count))
    with pytest.raises(MseError, match=f"(?s)stray.*does not belong with the others: {reason}.*unfinished: 2/3"):
        merge([folder / "stray", parts[0], parts[2]], out)


def test_shards_of_different_fits_do_not_merge(parts, out):
    with h5py.File(parts[2] / "shard-3-of-3" / "shard.nc", "r+") as file:
        file["fit_key"][0] = "another"
    with pytest.raises(MseError, match="shard-3-of-3 does not belong with the others: its fit"):
        merge(parts, out)


@pytest.mark.parametrize("text", ["0/3", "4/3", "3", "a/b", "1/0", "-1/3"])
def test_a_mistyped_shard_is_refused(text):
    with pytest.raises(MseError, match="I from 1 to N"):
        Shard.parse(text)


def test_shards_share_out_every_replicate_once():
    for replicates, count in [(7, 3), (5, 5), (1000, 7), (1, 1)]:
        shares = [Shard(number, count).share_of(replicates) for number in range(1, count + 1)]
        assert all(shares) and [k for share in shares for k in share] == list(range(1, replicates + 1))
    with pytest.raises(MseError, match="only 2 replicates"):
        Shard(1, 3).share_of(2)
