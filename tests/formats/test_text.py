import pytest

from essdesign._errors import InputError, Place
from essdesign.formats.text import MAX_FILE_BYTES, read_text, split_rows


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("Zürich;İzmir;東京", name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32")),
        ("id;node\nZürich;1", "utf-16-le"),
        ("id;node\nZürich;1", "utf-16-be"),
        ("Köln;Preis [€/MWh]", "cp1252"),
        ("Périmètre;Nucléaire", "latin-1"),
        ("Málaga;Århus;Köln;Besançon", "cp1252"),
        ("Eskişehir;Iğdır;Üretim", "cp1254"),
        ("Łódź;Gdańsk;Obciążenie", "cp1250"),
        ("Plzeň;Přerov;České Budějovice", "cp1250"),
        ("Время;Нагрузка;Москва;Потребление", "cp1251"),
        ("name: Москва", "cp1251"),
        ("name: Αθήνα", "cp1253"),
        *((text, "cp1251") for text in ("Уфа", "Дата;Час;МВт", "ПС-1;ТЭЦ", "Щучье")),
        *((text, "cp1254") for text in ("Muş", "Aydın", "İzmir", "Niğde")),
        *((text, "cp1250") for text in ("Plzeň", "Čačak", "Braşov")),
        *((text, "cp1252") for text in ("Genève", "Forlì", "Nº 1", "Tromsø")),
        ("時刻;需要;東京電力エリアの電力使用状況;予想最大電力;ピーク時供給力", "cp932"),
        ("Ώρα;Φορτίο;Αθήνα;Θεσσαλονίκη", "cp1253"),
    ],
)
def test_encodings(tmp_path, text, encoding):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "file") == text


def test_every_line_end_becomes_a_newline(tmp_path):
    (tmp_path / "file").write_bytes(b"a\r\nb\rc\r\r\nd\n")
    assert read_text(tmp_path / "file") == "a\nb\nc\nd\n"


@pytest.mark.parametrize(
    ("content", "words"), [(b"\x89PNG\0\0\1\2abcdefghijklmnop", "not a text file"), (b"\xff\xfea\0b", "cut short")]
)
def test_what_is_not_text_is_refused(tmp_path, content, words):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / "file")


def test_a_missing_file_a_folder_and_a_file_past_the_limit(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, words in (("none", "no such file"), (".", "folder"), ("large", "limit is 200 MB")):
        with pytest.raises(InputError, match=words):
            read_text(tmp_path / name)


def test_rows_keep_their_line_numbers():
    text = 'sep=;\nid;note\n\n a ;"one;\ntwo"\nb;1,5\n'
    assert list(split_rows(text, Place("x"))) == [(2, ["id", "note"]), (4, ["a", "one;\ntwo"]), (6, ["b", "1,5"])]


def test_decimal_commas_are_not_taken_for_the_separator():
    assert [cells for _, cells in split_rows("a;b\n1,5;2,5\n3,5;4,5", Place("x"))][1] == ["1,5", "2,5"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("pasted", ["Köln", "Köln, Düren, Mönchengladbach"])
def test_foreign_bytes_do_not_garble_a_utf8_file(tmp_path, encoding, pasted):
    (tmp_path / "file").write_bytes("Zürich\n".encode(encoding) + pasted.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2.*another encoding"):
        read_text(tmp_path / "file")


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        ("Győr".encode("cp1250"), "Gyõr"),
        ("Уфа".encode("cp1251"), "Уфа"),
        (b"Hi\x81ll", "Hiüll"),
        ("Malmö".encode()[:-1], "MalmÃ"),
        ("Köln".encode("cp1252"), None),
        ("Győr".encode(), None),
    ],
)
def test_a_code_page_that_is_only_a_guess_shows_a_word(tmp_path, content, shown):
    (tmp_path / "file").write_bytes(b"id\n" + content)
    notes = []
    read_text(tmp_path / "file", notes)
    assert [(note.place.line, f"'{shown}'" in note.message) for note in notes] == ([(2, True)] if shown else [])
