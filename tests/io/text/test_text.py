"""Text tables as people save them: each reads as the clean file, or is refused with a cause."""

import bz2
import csv
import gzip
import lzma
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlewis import read_table

CLEAN = "x,y,z\n1234.5,-2,0.25\n4,5000,-0.006\n7.125,8,9\n"
VALUES = [[1234.5, -2, 0.25], [4, 5000, -0.006], [7.125, 8, 9]]
BODY = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",", "   ")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


SAME_AS_CLEAN = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "utf-16 little-endian, unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": ("Größen\n" + CLEAN.replace("-", "–").replace("50", "5\xa00")).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": SPACED,
    "tabs and spaces": "x y z\n1234.5\t-2  0.25\n  4\t\t5000 -0.006\n7.125 \t8\t9\n",
    "semicolons": CLEAN.replace(",", ";"),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": 'x,y,z\n"1234,5",-2,"0,25"\n4,5000,"-0,006"\n"7,125",8,9\n',
    "quoted numbers": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "single quotes": re.sub(r"[^,\n]+", r"'\g<0>'", CLEAN),
    "single quotes and spaces": re.sub(r"[^ \n]+", r"'\g<0>'", SPACED),
    "single quotes in text": "n,x,y,z\n'a, b',1234.5,-2,0.25\n'O''B',4,5000,-0.006\nt,7.125,8,9",
    "padded quotes": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("5000", '"5,000"'),
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("5000", "5.000"),
    "thousands spaces": EUROPEAN.replace("1234", "1 234").replace("5000", "5\u202f000"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234").replace("5000", "5’000"),
    "thousands commas and spaces": SPACED.replace("1234", "1,234").replace("5000", "5,000"),
    "spaces round cells": CLEAN.replace(",", " ,\t"),
    "unicode minus": CLEAN.replace("-", "−"),
    "accounting minus": CLEAN.replace("-2", "(2)"),
    "plus signs": CLEAN.replace("8,9", "+8,+9."),
    "fortran exponents": CLEAN.replace("1234.5", "0.12345D+04").replace("-0.006", "-.6d-2"),
    "currency": "x,y,z\n$1234.5,-2 €,25%\n$4,5000 €,-0.6%\n$7.125,8 €,900%\n",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "dos end mark": CLEAN + "\x1a",
    "comments": '# made, "today\n' + CLEAN.replace("\n4", "\n# 1,2,3\n#0,0,0\n4") + "% end\n",
    "many comments": "# 1 2 3 4 5 6 7 8\n" * 5000 + CLEAN,
    "names in a comment": "# " + SPACED,
    "title": "Survey 2024, second wave\n\n" + CLEAN,
    "padded title": "Survey,,\nExported,2024-01-02,\n,,\n" + CLEAN,
    "title of as many words": "My three columns\n" + SPACED,
    "a list above": "range: [1, 9]\n\n" + CLEAN,
    "groups and a trailing separator": ("g,g,g\n" + CLEAN).replace("\n", ",\n"),
    "settings above": "Samples,3\nRate,0.5\n" + CLEAN,
    "markdown": "```\n| x | y | z |\n|---|--:|---|\n"
    + re.sub("(?m)^(?=.)|,|(?<=.)$", "|", BODY)
    + "```",
    "underlined": SPACED.replace("z\n", "z\n------ ---- ---\n") + "---------------\n",
    "psql": " x | y | z\n---+---+---\n" + BODY.replace(",", " | ") + "(3 rows)\n",
    "title and R index": "A b c d\nx y z\na 1234.5 -2 0.25\nb 4 5000 -0.006\nc 7.125 8 9",
    "units": CLEAN.replace("z\n", "z\n(m),(s),kg\n"),
    "units without brackets": CLEAN.replace("z\n", "z\nyears,dollars,tons\n"),
    "units with dashes": CLEAN.replace("z\n", "z\n-,kg,-\n"),
    "dashes for all units": CLEAN.replace("z\n", "z\n-,-,-\n"),
    "units with gaps": CLEAN.replace("z\n", "z\n,,kg\n"),
    "units and spaces": SPACED.replace("z\n", "z\n- kg K\n"),
    "groups above the names": ",place,\n" + CLEAN,
    "MATLAB's display": "A =\n\n" + SPACED,
    "ROWNAMES": "ROWNAMES,x,y,z\n3,1234.5,-2,0.25\n1,4,5000,-0.006\n2,7.125,8,9\n",
    "empty rows": "\n\n" + CLEAN.replace("\n4", "\n\n,,\n  \n4") + "\n,,\n",
    "footnotes": CLEAN + "\nSource: a survey, 2024\nAll rights reserved\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": "x,y,z\n" + BODY.replace("\n", ",\n"),
    "trailing separator in one row": CLEAN.replace("0.25", "0.25,"),
    "trailing separator in the header": "x,y,z,\n" + BODY,
    "empty first column": re.sub(r"(?m)^(?=.)", ",", CLEAN),
    "pandas index": ",x,y,z\n0,1234.5,-2,0.25\n1,4,5000,-0.006\n2,7.125,8,9\n",
    "R index": '"x" "y" "z"\n"1" 1234.5 -2 0.25\n"2" 4 5000 -0.006\n"5" 7.125 8 9\n',
    "rownames": "rownames,x,y,z\n3,1234.5,-2,0.25\n1,4,5000,-0.006\n2,7.125,8,9\n",
    "dates and text": (
        'day,x,who,y,z\n01.02.2024,1234.5,"a, ""b""\nc",-2,0.25\n'
        '2024-02-02,4,1984,5000,-0.006\n3/2/24,7.125,5" nail,8,9\n'
    ),
    "labels like comments": "n,x,y,z\n#1,1234.5,-2,0.25\n#2,4,5000,-0.006\n#3,7.125,8,9\n",
    "totals": "n,x,y,z\na,1234.5,-2,0.25\nb,4,5000,-0.006\nc,7.125,8,9\nTotal,1245.6,5006,9.244\n",
    "totals labelled in a numeric column": CLEAN + "Gesamt,5006,9.244\n",
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_reads_as_the_clean_file(read, form):
    table = read(SAME_AS_CLEAN[form])
    assert table.matrix.tolist() == VALUES
    assert table.columns == ("x", "y", "z")


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (BODY, VALUES),
        ("Results\n" + BODY, VALUES),
        ("Results of run 7 in May\n" + BODY.replace(",", " "), VALUES),
        ("Results\n1 2.5\n2 3.5\n", [[1, 2.5], [2, 3.5]]),
        ("Results of today\nRate: 5\n" + BODY.replace(",", " "), VALUES),
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("0,1\n1,0\n1,1\n", [[0, 1], [1, 0], [1, 1]]),
        ("100 200 300\n400 500 600\n", [[100, 200, 300], [400, 500, 600]]),
        ("1.234 2.345\n3.456 4.567\n", [[1.234, 2.345], [3.456, 4.567]]),
        ("1,5 2,5\n3,5 4,5\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("a,1,2\nb,3,4\n", [[1, 2], [3, 4]]),
        ("7\n", [[7]]),
        ("x,on\n5,True\n6,FALSE\n", [[5, 1], [6, 0]]),
        ("true,false\nfalse,false\n", [[1, 0], [0, 0]]),
        ("p q\nTrue False\nFalse False\n", [[1, 0], [0, 0]]),
        ('"10","20"\n30,4\n5,60\n', [[30, 4], [5, 60]]),
        ('"10","20"\n"30","4"\n', [[10, 20], [30, 4]]),
        ("true,fitted\n1,2\n", [[1, 2]]),
        ("info\n1\n", [[1]]),
        (",400,450\na,5,6\nb,7,8\n", [[5, 6], [7, 8]]),
        ("0,1,2\n3,4,5\n", [[0, 1, 2], [3, 4, 5]]),
        ("[0;5),3,4\n[5;9),1,2\n", [[3, 4], [1, 2]]),
        ("car,x\n320i,1\nGolf,2\nPolo,4\n", [[1], [2], [4]]),
        ("0.1234-100 -.5000+101\n1 2\n", [[0.1234e-100, -0.5e101], [1, 2]]),
        ("x,y\n1,2\n", [[1, 2]]),
        ("x1\n1\n2\n", [[1], [2]]),
        ("body mass\n1.5\n2\n", [[1.5], [2]]),
        ("x\n1,5\n2\n3,25\n", [[1.5], [2], [3.25]]),
        ("x\n1 234\n567\n", [[1234], [567]]),
        ('"x"\n"a" 1.5\n"b" 2\n', [[1.5], [2]]),
        ("name,x\nModel 3,1.5\nModel 4,2\n", [[1.5], [2]]),
        ("name\tx\nModel 3 2020\t1.5\nModel 4 2021\t2\n", [[1.5], [2]]),
        ("tags,x,y\na;1;2,3,4\nb;5;6,7,8\n", [[3, 4], [7, 8]]),
        (",0,1\n0,5,6\n1,7,8\n", [[5, 6], [7, 8]]),
        (",0\n0,5\n1,7\n", [[5], [7]]),
        (",x\n0,5\n1,7\n", [[5], [7]]),
        ("id,2019,2020\n1,5,6\n2,7,8\n", [[1, 5, 6], [2, 7, 8]]),
        ("name,3M,1Y\na,5,6\nb,7,8\n", [[5, 6], [7, 8]]),
        ("name,2024-01,2024-02\na,5,6\nb,7,8\n", [[5, 6], [7, 8]]),
        ("#,x,y\n1,5,6\n2,7,8\n", [[5, 6], [7, 8]]),
        ("%fat,x\n1,5\n2,7\n", [[1, 5], [2, 7]]),
        ("x,y,\n1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("x,none,y\n1,,2\n3,,4\n", [[1, 2], [3, 4]]),
        ("x,Na,y\n1,5,2\n3,6,4\n", [[1, 5, 2], [3, 6, 4]]),
        ('x,y\n"12,34,567",0.5\n2,3\n', [[1234567, 0.5], [2, 3]]),
    ],
)
def test_reads_unusual_shapes(read, content, values):
    assert read(content).matrix.tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n3,4o\n5,6\n", r"line 3, column 2 \(y\): '4o' is not a number.*--columns"),
        ("x,y\n1,2o\n3,4\n5,6\n", r"line 2, column 2 \(y\): '2o' is not"),
        ("x,y\nfoo,2\n3,4\n5,6\n", r"line 2, column 1 \(x\): 'foo' is not"),
        ("x y\nfoo 2\n3 4\n5 6\n", r"line 2, column 1 \(x\): 'foo' is not"),
        ("x y\n1 foo\n3 4\n5 6\n", r"line 2, column 2 \(y\): 'foo' is not"),
        ("x,y,z\nfoo,bar,2\n3,4,5\n5,6,7\n", r"line 2, column 1 \(x\): 'foo' is not"),
        ("n,x,y\nGroup A\na,1,2\nb,3,4\n", "line 2, column 2: the row has 1 cell"),
        ("n x y\nJo Lee 30 1.8\nAnn 20 1.7\nBo 3 1\n", "line 2, column 4: the row has 4 cells"),
        ("1 2 # note\n3 4\n5 6\n", "line 1, column 3: the row has 4 cells"),
        ("x,y\n1,2\n3,1.5-100\n5,6\n", "line 3, column 2"),
        ("x\n1.2.3\n4\n5\n", r"line 2, column 1 \(x\): '1.2.3' is not"),
        ("x\nabout 2\n4\n5\n", r"line 2, column 1 \(x\): 'about 2' is not"),
        ("x\n#REF!\n4\n5\n", r"line 2, column 1 \(x\): '#REF!' is not"),
        ("x,y\n1,2\n#DIV/0!,4\n5,6\n", "line 3, column 1"),
        ("x,y\n1,2\n3,10²\n5,6\n", "line 3, column 2"),
        ("x,y\n1,2\n3,1_0\n5,6\n", "line 3, column 2"),
        ("x,y\n1,2\n3,4\nTotal,7\n", "line 4, column 1.*'Total' is not"),
        ("x,y\n1,2\n3,4\nTotal,\n", "line 4, column 1.*'Total' is not"),
        ("x,y\n1,2\n3,4\nx,y\n5,6\n", "line 4, column 1"),
        ("1,2o\n3,4\n5,6\n", "line 1, column 2: '2o' could be.*--header or --no-header"),
        ("0,1\n0.5,2\n1.5,3\n", "line 1, column 1.*--header or --no-header"),
        ("land,2019,2020\na,5,6\nb,7,8\n", "line 1, column 2.*--header or --no-header"),
        ("0,1,2\n5,3,2\n1,1,7\n", "line 1, column 1.*--header or --no-header"),
        ("2020,2005,1990\n5,3,2\n1,1,7\n", "line 1, column 1.*--header or --no-header"),
        ("nm,401.5,452.5\na,.1,.2\nb,.3,.1\nc,.5,.7\n", "line 1, column 2.*--header or"),
        ("10,20,30,40,50\n7,99,3,60,1\n80,2,55,9,70\n", "line 1, column 1.*--header or"),
        ("u,u,v\n2019,2020,2019\n1,2,3\n", "line 2 could be a second row of names.*--skip-lines 1"),
        ("top,u,u\nlow,x,y\n7,1,2\n3,4,5\n", "column 1 could be the index.*--columns"),
        ("x,y\n1,2-3i\n2,4+1i\n", r"line 2, column 2 \(y\): '2-3i' is complex"),
        ("(1+2j) (3+0j)\n(1+2j) (3+0j)\n", "line 1, column 1.*is complex"),
        ("x,y\n1,2.5\n2,TRUE\n", "line 3, column 2.*stands among numbers"),
        ("1st try\n[1, 2, 3],\n[4, 5, 6],\n", "has a bracket"),
        ("x,y\n-,-\n1,2\n3,-\n5,7\n", "line 2, column 1.*missing"),
        ("x,y\n1,2.5-\n2,0.5-\n", "line 2, column 2.*minus sign at the end"),
        ("x,y,z\n1,2,3\n4,5\n6,7,8\n", "line 3, column 3: the row has 2 cells.*--delimiter"),
        ("x,y,z\n1,2\n3,4,5\n6,7,8\n", "line 2, column 3: the row has 2 cells"),
        ("x,y,z\n1,2,3\n3,4,5\n6,7\n", "line 4, column 3: the row has 2 cells"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3, column 3: the row has 3 cells"),
        ("x,y\n1,2\n3\n6,7\n", "line 3, column 2: the row has 1 cell"),
        ("n,x\na,2\nb\nc,7\n", "line 3, column 2: the row has 1 cell"),
        ("n,x\na\nb,2\nc,7\n", "line 2, column 2: the row has 1 cell"),
        ("n,x,y\na,2,3\nb,4,5\nc\n", "line 4, column 2: the row has 1 cell"),
        ("1 2\n3 4 5\n6 7 8\n", "line 1, column 3: the row has 2 cells"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "header on line 1 has 2 cells.*--skip-lines 1"),
        ("x,y,z\n1,2\n3,4\n", "header on line 1 has 3 cells"),
        (
            "x;y\n1,234;5\n2,345;6\n",
            r"line 2, column 1 \(x\): '1,234' could be read two.*--decimal",
        ),
        ("x;y\n1.234;5\n2.345;6\n", "line 2, column 1.*two ways"),
        ('x,y\n"1,234",5\n12,6\n', "line 2, column 1.*two ways"),
        ("x;y\n2,5;5\n3.141;6\n", "line 3, column 1.*'3.141' could be read two ways"),
        ("x;y\n2,5;1,5\n3.5;6\n", "line 3, column 1.*decimal mark is a comma.*--decimal"),
        ("x\n1,5\n2,5\n", "could be one number or several.*--delimiter"),
        ("x,y\n5%,1\n6,2\n", "line 2, column 1.*unit"),
        ("x,y\n$5,1\n€6,2\n", "line 2, column 1.*unit"),
        ("x,y\n1,2\n3,\n", r"line 3, column 2 \(y\): a value is missing.*--drop-missing"),
        ("x,y\nNA,NA\n3,4\n", "line 2, column 1.*missing"),
        ("n,x,y\na,,\nb,3,4\n", "line 2, column 2.*missing"),
        ("x,y\n1,2\n#N/A,4\n", "line 3, column 1.*missing"),
        ("x,y\n1,2\n3,-inf\n", "line 3, column 2.*infinite"),
        ("x,y\n1,2\n3,1e999\n", "line 3, column 2.*too large"),
        ('x,y,n\n1,2,a\n3,4,b\n5,6,"c\n7,8,d\n', "line 4 opens a quote"),
        ('x,y,n\n1,2,a\n3,4,"b\n5,6,c\n7,8,"d\n', "line 3 opens a quote"),
        ("", "it is empty"),
        ("sep=;\n", "it is empty"),
        ("\n\n", "it is empty"),
        ("x,y\n", "no rows of numbers"),
        ("a,b\nc,d\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
        ('{"x": [1, 2]}', "JSON"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged or cut short"),
    ],
)
def test_refuses_with_the_place_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("x;y\n1,234;5\n", {"decimal": "comma"}, [[1.234, 5]]),
        ("x;y\n1,234;5\n", {"decimal": "point"}, [[1234, 5]]),
        ("x\n1,5\n2,5\n", {"delimiter": "none"}, [[1.5], [2.5]]),
        ("x\n1,5\n2,5\n", {"delimiter": ","}, [[1, 5], [2, 5]]),
        ("1:2\n3:4\n", {"delimiter": ":"}, [[1, 2], [3, 4]]),
        ("0,1\n0.5,2\n", {"header": True}, [[0.5, 2]]),
        ("0,1\n0.5,2\n", {"header": False}, [[0, 1], [0.5, 2]]),
        ("land,2019,2020\na,5,6\n", {"header": True}, [[5, 6]]),
        ("2 3\n1 2 3\n4 5 6\n", {"skip_lines": 1}, [[1, 2, 3], [4, 5, 6]]),
        ("x,y,z\n1,2o,3\n4,5,6\n", {"columns": ["z", "1"]}, [[3, 1], [6, 4]]),
        ("rownames,x\n7,1\n9,2\n", {"columns": ["rownames", "x"]}, [[7, 1], [9, 2]]),
        ("x,y\n1,\n2,3\n", {"columns": ["x"], "intercept": True}, [[1, 1], [1, 2]]),
    ],
)
def test_an_option_settles_it(read, content, options, values):
    assert read(content, **options).matrix.tolist() == values


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"columns": ["mas"]}, ValueError, "Did you mean 'mass'"),
        ({"columns": ["name"]}, ValueError, "'a' is not a number"),
        ({"columns": ["mass", "2"]}, ValueError, "twice"),
        ({"columns": []}, ValueError, "at least one"),
        ({"columns": "mass"}, TypeError, "list of strings"),
        ({"decimal": "dot"}, ValueError, "--decimal must be"),
        ({"delimiter": "ab"}, ValueError, "--delimiter must be"),
        ({"encoding": "klingon"}, ValueError, "not a known text encoding"),
        ({"skip_lines": 9}, ValueError, "nothing is left"),
    ],
)
def test_bad_options(read, options, error, message):
    with pytest.raises(error, match=message):
        read("name,mass\na,1\nb,2\n", **options)


def test_notes_name_what_is_left_out(read):
    table = read("Survey\n,who,x,none\n007,a,1,\n8,b,NA,\n9,c,3,\n", drop_missing=True)
    assert table.notes == (
        "skipped line 1 ('Survey') above the table",
        "left out the index column 1 (unnamed)",
        "left out the text or date column who",
        "left out the empty column none",
        "left out 1 of 3 rows for missing values",
    )
    assert table.labels == ("007", "8", "9")
    assert table.kept.tolist() == [True, False, True]


def test_a_code_page_is_noted_or_given(read):
    content = "вес,x\n1,2\n".encode("cp1251")
    assert "--encoding" in read(content).notes[0]
    assert read(content, encoding="cp1251").columns == ("вес", "x")


@given(
    st.integers(2, 4).flatmap(
        lambda d: st.lists(
            st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=d, max_size=d),
            min_size=1,
            max_size=5,
        )
    ),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
)
def test_whatever_pandas_writes_comes_back_exactly(tmp_path_factory, rows, sep, quoting, index):
    path = tmp_path_factory.getbasetemp() / "frame.csv"
    frame = pd.DataFrame(rows).add_prefix("c")
    frame.to_csv(path, sep=sep, quoting=quoting, index=index)
    assert read_table(path, decimal="point" if sep == ";" else None).matrix.tolist() == rows


def test_public_tables(data_dir):
    paths = sorted((data_dir / "tables").glob("*.csv"))
    assert len(paths) >= 12
    for path in paths:
        sep = ";" if path.name.startswith("wine") else ","
        frame = pd.read_csv(path, sep=sep, float_precision="round_trip").select_dtypes("number")
        frame = frame.drop(columns=["rownames", "Unnamed: 0"], errors="ignore").dropna()
        table = read_table(path, drop_missing=True)
        assert table.columns == tuple(frame.columns)
        assert np.array_equal(table.matrix, frame.to_numpy(float))


@pytest.mark.parametrize("name", ["Filip", "Longley"])
def test_nist_files_with_their_preamble(data_dir, name):
    path = data_dir / "tables" / "nist" / f"{name}.dat"
    table = read_table(path)
    assert table.columns[0] == "y"
    assert np.array_equal(table.matrix, np.loadtxt(path, skiprows=60))


@pytest.mark.parametrize("header", ["", "x\n"])
def test_a_stated_decimal_comma_does_not_split_a_single_column(read, header):
    assert read(header + "1,5\n2,25\n", decimal="comma").matrix.tolist() == [[1.5], [2.25]]


def test_a_stated_decimal_comma_still_separates_quoted_cells(read):
    assert read('"1,5",2\n"2,5",3\n', decimal="comma").matrix.tolist() == [[1.5, 2], [2.5, 3]]


@pytest.mark.parametrize("repeats", [1, 40_000])
@pytest.mark.parametrize(("delimiter", "ending"), [(" ", ";"), (",", ";"), (",", ";;;")])
def test_semicolons_that_end_rows_do_not_cost_the_last_column(read, delimiter, ending, repeats):
    table = read(BODY.replace(",", delimiter).replace("\n", ending + "\n") * repeats)
    np.testing.assert_array_equal(table.matrix, VALUES * repeats)


@pytest.mark.parametrize("header", ["", "x y\n"])
def test_numbers_that_run_together_are_not_a_title(read, header):
    with pytest.raises(ValueError, match=f"line {1 + bool(header)}"):
        read(header + "1.0D+00-2.0D+00\n3.0D+00 4.0D+00\n1.0D+00 5.0D+00\n")


def test_every_unnamed_level_of_an_index_is_left_out(read):
    index = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)])
    table = read(pd.DataFrame(VALUES, index, list("xyz")).to_csv())
    assert table.matrix.tolist() == VALUES
    assert table.notes == ("left out the index columns 1 (unnamed), 2 (unnamed)",)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.Index(list("abc")),
        pd.Index([8, 3, 5], name="id"),
        pd.MultiIndex.from_arrays([list("aab"), [1, 2, 1]], names=["p", "q"]),
    ],
)
@pytest.mark.parametrize(
    ("levels", "titles"),
    [
        (["uuv", "xyx"], None),
        (["uuv", "xyx"], ["top", "low"]),
        (["aaa", "uuv", "xyx"], None),
        (["uuv", [2019, 2020, 2019]], None),
        ([[2019, 2019, 2020], "xyx"], None),
    ],
)
def test_levels_of_a_pandas_header_are_joined(tmp_path, levels, titles, index, suffix):
    columns = pd.MultiIndex.from_arrays(list(map(list, levels)), names=titles)
    frame, path = pd.DataFrame(VALUES, index, columns), tmp_path / f"a.{suffix}"
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path)
    table = read_table(path)
    assert table.matrix.tolist() == VALUES
    assert table.columns == tuple(" ".join(map(str, column)) for column in columns)


def test_a_pivot_table_with_numbers_for_a_level(read):
    columns = pd.MultiIndex.from_arrays([list("uuv"), [1, 2, 1]], names=[None, "dose"])
    table = read(pd.DataFrame(VALUES, pd.Index(list("abc"), name="site"), columns).to_csv())
    assert (table.matrix.tolist(), table.columns) == (VALUES, ("u 1", "u 2", "v 1"))


def test_a_displayed_variable_is_not_a_header(read):
    assert read("A =\n\n  1.5  2\n  3  4\n").columns == ("1", "2")
