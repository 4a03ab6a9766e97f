import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet
import pytest

from kinetrace.edge import InputError
from kinetrace.training.layout import read_dataset
from kinetrace.training.public_sets import SETS, import_set
from support import G, real_data


@pytest.mark.parametrize("name", SETS)
def test_published_files_give_the_expected_rows(name, tmp_path):
    (written,) = import_set(name, real_data("motion/original-layouts") / name, tmp_path)
    found = pyarrow.parquet.read_table(written)
    expected = pyarrow.parquet.read_table(real_data(f"motion/{name}") / written.name)
    assert found.column_names == expected.column_names
    for recording in set(found["recording"].to_pylist()):
        ours, theirs = (t.filter(pc.field("recording") == recording) for t in (found, expected))
        if name == "hapt":  # its excerpt of labels.txt ends before its samples do
            ours = ours.slice(0, 2300)
        theirs = theirs.slice(0, len(ours))
        for column in ("position", "label"):
            assert ours[column].to_pylist() == theirs[column].to_pylist()
        for column in ("t", "ax", "ay", "az", "gx", "gy", "gz"):
            known = np.isfinite(ours[column].to_numpy() + theirs[column].to_numpy())
            assert known.mean() > 0.98 or "right_arm" in recording
            difference = np.abs(ours[column].to_numpy() - theirs[column].to_numpy())[known]
            assert (difference < 1e-3).all(), column
    assert all(len(recording.batch) for recording in read_dataset(tmp_path))


def test_hapt_counts_its_samples_from_one(tmp_path):
    for sensor in ("acc", "gyro"):
        np.savetxt(tmp_path / f"{sensor}_exp03_user02.txt", np.tile([0, 1, 0], (6, 1)))
    (tmp_path / "labels.txt").write_text("1 1 5 1 6\n3 2 4 2 3\n")
    (written,) = import_set("hapt", tmp_path, tmp_path / "out")
    table = pyarrow.parquet.read_table(written)
    assert written.name == "s02.parquet"
    assert table["label"].to_pylist() == ["", "sitting", "sitting", "", "", ""]
    assert table["ay"][0].as_py() == pytest.approx(G)
    with pytest.raises(InputError, match="already holds"):
        import_set("hapt", tmp_path, tmp_path / "out")


def test_other_files_are_refused_with_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"no file like data/a09/p1/s01\.txt"):
        import_set("dsads", tmp_path, tmp_path / "out")
    (tmp_path / "data_1600_accel_phone.txt").write_text("1600,A\n")
    with pytest.raises(InputError, match="not as published"):
        import_set("wisdm2019", tmp_path, tmp_path / "out")
