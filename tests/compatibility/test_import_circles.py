import pytest

from tools.import_circles import find_circle


@pytest.mark.parametrize(("body", "circle"), [("pass", set()), ("import ring.a", {"ring.a", "ring.b"})])
def test_an_import_inside_a_function_closes_a_circle(tmp_path, monkeypatch, body, circle):
    (tmp_path / "ring").mkdir()
    for name, text in {"__init__": "", "a": "import ring.b\n", "b": f"def later():\n    {body}\n"}.items():
        (tmp_path / "ring" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    assert set(find_circle(["ring"])) == circle
