import os

from circadiand.store.downloads import Downloads


def keep(downloads, name, data):
    *_, path = downloads.add(name, [data])
    return path


def test_the_oldest_make_way_but_never_the_newest_or_one_set_aside(tmp_path):
    downloads = Downloads(tmp_path / "downloads" / "wrist", most_bytes=250)
    aside = downloads.set_aside(keep(downloads, "bad.rec", bytes(999)))
    paths = []
    for number, size in enumerate((100, 100, 100, 999)):
        paths.append(keep(downloads, f"{number}.rec", bytes(size)))
        os.utime(paths[-1], (number, number))
    assert [path.exists() for path in (aside, *paths)] == [True, False, True, True, True]


def test_a_name_from_a_device_cannot_leave_the_folder_or_replace_another_file(tmp_path):
    downloads = Downloads(tmp_path / "downloads" / "wrist", most_bytes=999)
    paths = {keep(downloads, "../../circadiand.sqlite3", data) for data in (b"a", b"b", b"a")}
    assert {(path.parent.name, path.read_bytes()) for path in paths} == {("wrist", b"a"), ("wrist", b"b")}
