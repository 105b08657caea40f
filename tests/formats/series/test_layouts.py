"""Synthetic files in the layouts that portals use. In each, step n holds the value n + 0.5, so a row that is lost,
doubled or put in the wrong place shows. Their times come from the standard library."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from essdesign.formats.series.summary import summarise


@dataclass
class Step:
    n: int
    t: datetime  # its start, in local time
    end: datetime
    count: int  # its place in its day, from 1

    @property
    def v(self):
        return f"{self.n + 0.5}"

    @property
    def comma(self):
        return self.v.replace(".", ",")

    @property
    def utc(self):
        return self.t.astimezone(UTC)

    @property
    def he(self):
        return self.t.hour + 1


def steps(zone, minutes, first, days):
    zone, length = ZoneInfo(zone), timedelta(minutes=minutes)
    start = datetime(*first, tzinfo=zone)
    time, stop, found = start.astimezone(UTC), start + timedelta(days=days), []
    while time < stop:
        local = time.astimezone(zone)
        count = found[-1].count + 1 if found and found[-1].t.date() == local.date() else 1
        found.append(Step(len(found), local, (time + length).astimezone(zone), count))
        time += length
    return found


@dataclass
class Layout:
    head: str
    row: object
    zone: str = "Europe/Berlin"
    minutes: int = 60
    fields: dict = field(default_factory=dict)
    foot: str = ""
    newest_first: bool = False
    placed: bool = True  # the file tells where on earth its clock is, at least over a clock change
    encoding: str = "utf-8"


def dmy(t):
    return f"{t:%d.%m.%Y %H:%M}"


def us(t):
    return f"{t.month}/{t.day}/{t.year} {(t.hour - 1) % 12 + 1}:{t:%M:%S} {'AM' if t.hour < 12 else 'PM'}"


def near_change(t):
    twice = t.replace(fold=0).utcoffset() != t.replace(fold=1).utcoffset()
    return f"{t:%d/%m/%Y %H:%M:%S}" + (f" ({t:%Z})" if twice else "")


def lettered(t):
    twice = t.replace(fold=0).utcoffset() != t.replace(fold=1).utcoffset()
    return f"{t:%d.%m.%Y} 2{'AB'[t.fold]}:{t:%M:%S}" if twice else f"{t:%d.%m.%Y %H:%M:%S}"


def skipping_two(s):
    """Spring has no hour 2, and autumn has it twice."""
    return 3 if s.he == 2 and s.end.hour == 3 else s.he


NEW_YORK, CHICAGO = "America/New_York", "America/Chicago"
LAYOUTS = {
    "range in one cell": Layout(
        '"MTU (CET/CEST)","Price [EUR/MWh]","Currency","BZN|XX"', lambda s: f'"{dmy(s.t)} - {dmy(s.end)}","{s.v}","EUR"'
    ),
    "range with the zone only near a change": Layout(
        '"MTU (CET/CEST)","Area","Sequence","Price (EUR/MWh)","Other Period (CET/CEST)","Other Price (EUR/MWh)"',
        lambda s: f'"{near_change(s.t)} - {near_change(s.end)}","BZN|XX","Without Sequence","{s.v}","",""',
        minutes=15,
    ),
    "the zone after each range": Layout(
        '"Area","MTU","Wind [MW]","Marine [MW]"',
        lambda s: f'"BZN|XX","{dmy(s.t)} - {dmy(s.end)} (CET/CEST)","{s.v}","n/e"',
    ),
    "UTC after each range": Layout("MTU,Wind", lambda s: f"{dmy(s.utc)} - {dmy(s.end.astimezone(UTC))} (UTC),{s.v}"),
    "an offset that looks like an end": Layout(
        "time,load", lambda s: f"{s.t.isoformat(' ', 'minutes')},{s.v}", zone=NEW_YORK
    ),
    "an end that looks like an offset": Layout("time,load", lambda s: f"{s.t:%Y-%m-%d %H:%M}-{s.end:%H:%M},{s.v}"),
    "the time before the date": Layout("time,load", lambda s: f"{s.t:%H:%M %d/%m/%Y},{s.v}"),
    "a browser's dates": Layout("time,load", lambda s: f"{s.t:%a %b %d %Y %H:%M:%S GMT%z} (Some Time),{s.v}"),
    "dates run together under an unknown word": Layout(
        "ID,Xyz,HH,FH", lambda s: f"260,{s.t:%Y%m%d},{s.he},{s.v}", zone="UTC", placed=False
    ),
    "an hour and a minute that end the interval": Layout(
        "Year,Month,Day,Hour,Minute,MW",
        lambda s: f"{s.end:%Y,%m,%d,%H,%M},{s.v}",
        zone="UTC",
        minutes=15,
        fields={"stamps": "end"},
        placed=False,
    ),
    "hours 1 to 23, and then 0": Layout(
        "Date,Hour,MW", lambda s: f"{s.t:%Y-%m-%d},{s.he % 24},{s.v}", zone="UTC", placed=False
    ),
    "British summer time": Layout("time,load", lambda s: f"{s.t:%Y-%m-%d %H:%M %Z},{s.v}", zone="Europe/London"),
    "Australian zone names": Layout("time,load", lambda s: f"{s.t:%Y-%m-%d %H:%M %Z},{s.v}", zone="Australia/Brisbane"),
    "periods, and nodes as numbers": Layout(
        "Year,Month,Day,Period,101,102,103,104,105",
        lambda s: f"{s.t:%Y,%m,%d},{s.count},1,{s.v},3,4,5",
        zone="UTC",
        fields={"column": "102"},
        placed=False,
    ),
    "a date in the legend": Layout("time,load", lambda s: f"{s.t:%Y-%m-%d %H:%M},{s.v}", foot="\nMade on\n2025-06-01"),
    "whole lines in quotes": Layout(
        '"MTU (UTC),""Area"",""Load"""', lambda s: f'"{dmy(s.utc)} - {dmy(s.end.astimezone(UTC))},""X"",""{s.v}"""'
    ),
    "start and end columns": Layout(
        "Delivery Start (CET);Delivery End (CET);Price (EUR)", lambda s: f"{dmy(s.t)}:00;{dmy(s.end)}:00;{s.v}"
    ),
    "hours 2A and 2B": Layout(
        "Zeit von [CET/CEST];Zeit bis [CET/CEST];Leistung [MW]",
        lambda s: f"{lettered(s.t)};{lettered(s.end)};{s.comma}",
        minutes=15,
    ),
    "date and a range of hours": Layout(
        "Prices in EUR/MWh\n\n;Hours;SYS", lambda s: f"{s.t:%d-%m-%Y};{s.t:%H}\xa0-\xa0{s.he % 24:02};{s.comma}"
    ),
    "date and a range of times": Layout(
        "Doba;OREB;Cena", lambda s: f"{s.t:%Y-%m-%d};{s.t:%H:%M} - {s.end:%H:%M};{s.comma}", minutes=15
    ),
    "date, start and end": Layout(
        "Datum;Anfang;Ende;Last", lambda s: f"{s.t:%d.%m.%Y};{s.t:%H:%M};{s.end:%H:%M};{s.comma}", minutes=15
    ),
    "month names and a 12-hour clock": Layout(
        "Start date;End date;Grid load", lambda s: f"{s.t:%b %d, %Y %I:%M %p};{s.end:%b %d, %Y %I:%M %p};{s.n:,}.5"
    ),
    "no header, and year, month, day and hour": Layout(
        "PRICES;", lambda s: f"{s.t:%Y;%m;%d};{s.count};{s.v};1;", fields={"column": "5"}, foot="*", placed=False
    ),
    "date run together, and hours counted to 25": Layout(
        "Data;Ora;PUN", lambda s: f"{s.t:%Y%m%d};{s.count};{s.comma}", placed=False
    ),
    "hour 2A": Layout(
        "Data;Godzina;Obciążenie",
        lambda s: f"{s.t:%Y%m%d};{s.he}{'A' * s.t.fold};{s.comma}",
        encoding="cp1250",
        fields={"column": "Obciążenie"},
        placed=False,
    ),
    "hours counted under an unknown word": Layout(
        "Päivä;Xyz;Hinta", lambda s: f"{s.t:%d.%m.%Y};{s.count};{s.comma}", placed=False
    ),
    "quarters counted to 100": Layout(
        "Fecha;Periodo;Precio", lambda s: f"{s.t:%d/%m/%Y};{s.count};{s.comma}", minutes=15, placed=False
    ),
    "offsets, and columns of ids": Layout(
        "id;name;geoid;geoname;value;datetime", lambda s: f"600;Spot;3;España;{s.v};{s.t.isoformat()}"
    ),
    "offsets, newest first": Layout(
        "Datetime;Resolution code;Load", lambda s: f"{s.t.isoformat()};PT15M;{s.v}", minutes=15, newest_first=True
    ),
    "local time, newest first": Layout("Date,Load", lambda s: f"{s.t:%d/%m/%Y %H:%M:%S},{s.v}", newest_first=True),
    "UTC with milliseconds, the end first": Layout(
        '"endTime";"startTime";"Wind"',
        lambda s: f'"{s.end.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000Z";"{s.utc:%Y-%m-%dT%H:%M:%S}.000Z";{s.v}',
    ),
    "a row of units": Layout(
        "Date (GMT+1),Load\n,Power (MW)",
        lambda s: f"{s.t.isoformat(timespec='minutes')},{s.v}",
        fields={"column": "Load"},
    ),
    "UTC and local stamps": Layout(
        "utc_timestamp,cet_cest_timestamp,load", lambda s: f"{s.utc:%Y-%m-%dT%H:%M:%SZ},{s.t:%Y-%m-%dT%H:%M:%S%z},{s.v}"
    ),
    "a long table of countries": Layout(
        "Country,Code,Datetime (Local),Datetime (UTC),Price",
        lambda s: "\n".join(
            f"{name},X,{s.t:%Y-%m-%d %H:%M:%S},{s.utc:%Y-%m-%d %H:%M:%S},{value}"
            for name, value in (("Atlantis", 7), ("Türkiye", s.v))
        ),
        fields={"where": "country=türkiye"},
    ),
    "comments that name the zone": Layout(
        '# Synthetic, v1.3\n# Units: time in UTC, local_time in Europe/Berlin\n# {"a": 1, "b": "2019-01-01"}\n'
        "time,local_time,electricity",
        lambda s: f"{s.utc:%Y-%m-%d %H:%M},{s.t:%Y-%m-%d %H:%M},{s.v}",
    ),
    "a commented header and ISO intervals": Layout(
        "# Time reference: Universal time (UT)\n#\n# Observation period;GHI",
        lambda s: f"{s.utc:%Y-%m-%dT%H:%M:%S}.0/{s.end.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.0;{s.v}",
    ),
    "settings in a small table above": Layout(
        "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,10800,Europe/Istanbul\n\ntime,wind (km/h)",
        lambda s: f"{s.t:%Y-%m-%dT%H:%M},{s.v}",
        zone="Europe/Istanbul",
    ),
    "year, month, day, hour and minute": Layout(
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation\nSynthetic,12,-,33.4,-112.0,-7,358\n"
        "Year,Month,Day,Hour,Minute,GHI,,",
        lambda s: f"{s.t.year},{s.t.month},{s.t.day},{s.t.hour},{s.t.minute},{s.v},,",
        zone="America/Phoenix",
        minutes=30,
    ),
    "a header block": Layout(
        "-BEGIN HEADER-\nDates (month/day/year): 01/01/2024 through 12/31/2024 in UTC\n"
        "Missing: -999\n-END HEADER-\nYEAR,MO,DY,HR,WS50M",
        lambda s: f"{s.t.year},{s.t.month},{s.t.day},{s.t.hour},{s.v}",
        zone="UTC",
    ),
    "day of the year": Layout(
        "YEAR,DOY,HR,T2M", lambda s: f"{s.t:%Y,%j},{s.t.hour},{s.v}", zone="Europe/Istanbul", placed=False
    ),
    "Turkish numbers in a Turkish code page": Layout(
        "Tarih;Saat;Tüketim Miktarı(MWh)",
        lambda s: f"{s.t:%d.%m.%Y;%H:%M};{s.comma}",
        zone="Europe/Istanbul",
        fields={"column": "Tüketim Miktarı(MWh)"},
        encoding="cp1254",
        placed=False,
    ),
    "headers run together, and two filters": Layout(
        "INTERVALENDTIME_GMT,INTERVALSTARTTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,TYPE,MW",
        lambda s: "\n".join(
            f"{s.end.astimezone(UTC):%Y-%m-%dT%H:%M:%S}-00:00,{s.utc:%Y-%m-%dT%H:%M:%S}-00:00,{s.t:%Y-%m-%d},{s.count},0,{rest}"
            for rest in (f"A,LMP,{s.v}", "A,MCC,1", "B,LMP,2")
        ),
        zone="America/Los_Angeles",
        fields={"where": "NODE=A, TYPE=LMP"},
    ),
    "a column of zone names": Layout(
        '"Time Stamp","Time Zone","Name","PTID","Load"',
        lambda s: (
            f'"{s.t:%m/%d/%Y %H:%M:%S}","{s.t:%Z}","N.Y.C.",61761,{s.v}\n'
            f'"{s.t:%m/%d/%Y %H:%M:%S}","{s.t:%Z}","WEST",61752,3'
        ),
        zone=NEW_YORK,
        fields={"where": "Name=N.Y.C."},
    ),
    "American local time with no zone": Layout(
        "Time Stamp,Price", lambda s: f"{s.t:%m/%d/%Y %H:%M},{s.v}", zone=NEW_YORK, placed=False
    ),
    "UTC and prevailing time with AM and PM": Layout(
        "datetime_beginning_ept,datetime_beginning_utc,mw", lambda s: f"{us(s.t)},{us(s.utc)},{s.v}", zone=NEW_YORK
    ),
    "tagged rows and hour 02X": Layout(
        '"C","Hourly Report"\n"C","Report generated: 03/16/2025 13:07:54 EDT"\n'
        '"H","Date","Hour Ending","Load"\n"H","Date","HE","MWh"',
        lambda s: f'"D","{s.t:%m/%d/%Y}","{skipping_two(s):02}{"X" * s.t.fold}",{s.v}',
        zone=NEW_YORK,
        fields={"column": "Load"},
        foot='"T","72 lines"',
        placed=False,
    ),
    "hour ending with a flag": Layout(
        "DeliveryDate,HourEnding,Point,Price,DSTFlag",
        lambda s: f"{s.t:%m/%d/%Y},{s.he:02}:00,HUB, {s.v},{'NY'[s.t.fold]}",
        zone=CHICAGO,
        placed=False,
    ),
    "hour and interval": Layout(
        "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Price",
        lambda s: f"{s.t:%m/%d/%Y},{s.he},{s.t.minute // 15 + 1},{'NY'[s.t.fold]},{s.v}",
        zone=CHICAGO,
        minutes=15,
        placed=False,
    ),
    "date and hour ending in one cell, with a star": Layout(
        'Pool Price\n\n""\n\nDate (HE),Price ($)',
        lambda s: f'"{s.t:%m/%d/%Y} {skipping_two(s):02}{"*" * s.t.fold}","${s.v}"',
        zone="America/Edmonton",
        placed=False,
    ),
    "hours 1 to 24 on a fixed clock": Layout(
        "\\\\Hourly Demand,,\n\\\\Created at 2025-01-31 08:00:13,,\n\\\\For 2024,,\nDate,Hour,Demand",
        lambda s: f"{s.t:%Y-%m-%d},{s.he},{s.v}",
        zone="America/Panama",
        placed=False,
    ),
    "hour ending with the zone on each stamp": Layout(
        "Region,Timestamp (Hour Ending),Demand",
        lambda s: f'X,"{s.end:%m/%d/%Y %I} {"a.m." if s.end.hour < 12 else "p.m."} {s.end:%Z}",{s.v}',
        zone=CHICAGO,
    ),
    "local and UTC ends of the hour": Layout(
        "Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,Demand (MW)",
        lambda s: f'{s.t:%m/%d/%Y},{s.count},{us(s.end)},{us(s.end.astimezone(UTC))},"{s.n:,}.5"',
        zone=CHICAGO,
    ),
    "the end by the clock at that moment": Layout(
        "Zeit;Wert", lambda s: f"{dmy(s.end)};{s.comma}", minutes=15, fields={"stamps": "end"}, placed=False
    ),
    "days that close at 00:00": Layout(
        "Datum;Uhrzeit;kWh",
        lambda s: f"{s.t:%d.%m.%Y};{s.end:%H:%M};{s.comma}",
        zone="Europe/Istanbul",
        minutes=15,
        placed=False,
    ),
    "a meter with ends at 59 minutes": Layout(
        "Name,A CUSTOMER\nAccount,12345\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,NOTES",
        lambda s: f"Electric usage,{s.t:%Y-%m-%d,%H:%M,%H}:59,{s.v},kWh,",
        zone="America/Los_Angeles",
        placed=False,
    ),
    "settlement periods beside a stamp at midnight": Layout(
        "Published,SettlementDate,SettlementPeriod,Demand",
        lambda s: f"2025-01-01T07:00:00Z,{s.t:%Y-%m-%d}T00:00:00,{s.count},{s.v}",
        zone="Europe/London",
        minutes=30,
        placed=False,
    ),
    "a date once a day, and daily totals": Layout(
        "Date,Time,Load",
        lambda s: f"{s.t.date() if s.count == 1 else ''},{s.t:%H:%M},{s.v}" + "\n,Total,9999" * (s.he == 24),
    ),
    "the header again each day": Layout(
        "time,load", lambda s: f"{s.t:%Y-%m-%d %H:%M},{s.v}" + "\ntime,load" * (s.he == 24), foot="Average,12"
    ),
    "seconds since 1970": Layout("unix_seconds,price", lambda s: f"{s.t.timestamp():.0f},{s.v}"),
    "milliseconds since 1970, with no header": Layout("", lambda s: f"{s.t.timestamp():.0f}000,{s.v}"),
    "a spreadsheet's serial dates": Layout(
        "Date\tLoad",
        lambda s: f"{(s.t.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1):.5f}\t{s.v}",
        encoding="utf-16",
    ),
    "date and hour run together": Layout("STATIONS_ID;MESS_DATUM;F;eor", lambda s: f" 44;{s.t:%Y%m%d%H}; {s.v};eor"),
    "spaces between cells": Layout("date time load", lambda s: f"{s.t:%Y-%m-%d %H:%M}   {s.v}"),
    "weekdays, and a dot in the time": Layout(
        "Aika;Hinta", lambda s: f"{s.t:%a} {s.t.day}.{s.t.month}.{s.t:%Y %H.%M};{s.comma}"
    ),
    "two-digit years": Layout("Time|Load", lambda s: f"{s.t:%d-%b-%y %H:%M}|{s.v}"),
    "numbers as column names": Layout(
        "time,101,102", lambda s: f"{s.t:%Y-%m-%d %H:%M},1,{s.v}", fields={"column": "102"}
    ),
    "an unnamed index": Layout(",time,load", lambda s: f"{s.n},{s.t:%Y-%m-%d %H:%M},{s.v}"),
    "an unnamed time": Layout(",0", lambda s: f"{s.t.isoformat(' ')},{s.v}", fields={"column": "0"}),
    "headings over repeated names": Layout(
        ";North;;South;\nTime;Wind;Solar;Wind;Solar",
        lambda s: f"{dmy(s.t)};1;2;{s.comma};4",
        fields={"column": "South Wind"},
    ),
    "a name on two lines": Layout(
        'time,"Load\n(MW)"', lambda s: f"{s.t:%Y-%m-%d %H:%M},{s.v}", fields={"column": "Load (MW)"}
    ),
    "hours and their quarters in one label": Layout(
        "Fecha;Periodo;Precio",
        lambda s: f"{s.t:%d/%m/%Y};H{(s.count + 3) // 4}Q{(s.count - 1) % 4 + 1};{s.comma}",
        minutes=15,
        placed=False,
    ),
    "an hour beside Q1 to Q4": Layout(
        "Date,Hour,Quarter,MW",
        lambda s: f"{s.t:%Y-%m-%d},{s.t.hour},Q{s.t.minute // 15 + 1},{s.v}",
        zone="UTC",
        minutes=15,
        placed=False,
    ),
    "counted hours printed as times": Layout(
        "Fecha;Hora;Consumo", lambda s: f"{s.t:%Y/%m/%d};{s.count:02}:00;{s.comma}", placed=False
    ),
    "the repeated hour called 25": Layout(
        "OPR_DT,OPR_HR,MW",
        lambda s: f"{s.t:%Y-%m-%d},{25 if s.t.fold else s.he},{s.v}",
        zone="America/Los_Angeles",
        fields={"timezone": "America/Los_Angeles"},
    ),
    "ends that only a count of hours shows": Layout(
        "UTC time,Local date,Hour,Local time,Demand",
        lambda s: f"{dmy(s.end.astimezone(UTC))},{s.t:%Y-%m-%d},{s.count},{dmy(s.end)},{s.v}",
        zone=CHICAGO,
    ),
    "starts beside a count of hours": Layout("Time,Hour,Demand", lambda s: f"{dmy(s.t)},{s.count},{s.v}"),
    "a column of point ids": Layout(
        "End Time Stamp,Zone PTID,Price", lambda s: f"{dmy(s.end)},61752,{s.v}", zone=NEW_YORK, placed=False
    ),
    "a date and a range of hours in one cell": Layout(
        "Tid;Pris", lambda s: f"{s.t:%Y-%m-%d} Kl. {s.t:%H}-{s.he % 24:02};{s.comma}"
    ),
    "an hour and an offset that look like a range": Layout(
        "time,load", lambda s: f"{s.t:%Y-%m-%d %H%z}"[:-2] + f",{s.v}", zone=CHICAGO
    ),
    "hours with an H": Layout("Category,MWh", lambda s: f"{s.t:%m/%d/%Y %H}H,{s.v}", zone="UTC", placed=False),
    "the site's zone beside the data's": Layout(
        "SiteID,12,Site Timezone,-7,Data Timezone,0\nYear,Month,Day,Hour,Minute,wind speed",
        lambda s: f"{s.utc:%Y,%m,%d,%H,%M},{s.v}",
        zone="America/Phoenix",
    ),
    "UTC beside an offset that keeps summer time": Layout(
        "Start UTC+02:00,Start UTC,Load", lambda s: f"{dmy(s.t)},{dmy(s.utc)},{s.v}", zone="Europe/Helsinki"
    ),
    "a zone in words": Layout("Time (Pacific Time),Load", lambda s: f"{dmy(s.t)},{s.v}", zone="America/Los_Angeles"),
    "a fixed zone in words": Layout(
        "All times are Australian Eastern Standard Time\nTime,Load",
        lambda s: f"{dmy(s.t)},{s.v}",
        zone="Australia/Brisbane",
    ),
    "a web page": Layout(
        "<html><table><tr><td colspan=2>Prices</td></tr><tr><th>Time</th><th>SYS</th></tr>",
        lambda s: f"<tr><td>{dmy(s.t)}</td><td style='x'>{s.comma}&nbsp;</td></tr>",
        foot="</table></html>",
    ),
}


def spans(zone):
    """Three days over the spring change, three over the autumn one, three in winter and three in summer."""
    changes = ((2024, 3, 9), (2024, 11, 2)) if zone.startswith("America") else ((2024, 3, 30), (2024, 10, 26))
    return [*changes, (2024, 1, 20), (2024, 7, 20)]


@pytest.mark.parametrize("season", range(4), ids=("spring", "autumn", "winter", "summer"))
@pytest.mark.parametrize("name", LAYOUTS)
def test_each_real_step_appears_once(read, name, season):
    layout = LAYOUTS[name]
    real = steps(layout.zone, layout.minutes, spans(layout.zone)[season], 3)
    rows = [layout.row(step) for step in real]
    lines = [layout.head, *(rows[::-1] if layout.newest_first else rows), layout.foot]

    reading = read(lines, layout.encoding, **layout.fields)

    assert reading.values.tolist() == (np.arange(len(real)) + 0.5).tolist()
    assert reading.step == layout.minutes * 60
    assert reading.doubts == ()
    if reading.zone is not None and reading.zone.located:
        assert reading.start == real[0].t.timestamp()
    else:
        assert not layout.placed or season >= 2
        assert summarise(reading).start == f"{real[0].t:%Y-%m-%d %H:%M}"


@pytest.mark.parametrize(
    ("names", "minutes"),
    [
        ([f"HE {hour}" for hour in range(1, 26)], 60),
        ([str(hour) for hour in range(1, 26)], 60),
        ([f"h{hour:02}" for hour in range(25)], 60),
        ([f"SP{period}" for period in range(1, 51)], 30),
    ],
)
@pytest.mark.parametrize("first", [(2024, 3, 30), (2024, 10, 26)])
def test_a_row_a_day_with_counted_columns(read, names, minutes, first):
    real = steps("Europe/London", minutes, first, 3)
    days = {step.t.date(): [other.v for other in real if other.t.date() == step.t.date()] for step in real}
    rows = [",".join([str(day), *values, *[""] * (len(names) - len(values)), "99"]) for day, values in days.items()]
    assert read([",".join(["Date", *names, "Total"]), *rows]).values.tolist() == [step.n + 0.5 for step in real]


def test_a_row_a_day_with_hours_3a_and_3b(read):
    names = ["Hour 1", "Hour 2", "Hour 3A", "Hour 3B", *(f"Hour {hour}" for hour in range(4, 25))]
    autumn = ["27/10/2024", *map(str, range(24, 49))]
    before = ["26/10/2024", "0", "1", "2", "", *map(str, range(3, 24))]
    assert read([",".join(row) for row in (["Delivery day", *names], autumn, before)]).values.tolist() == [*range(49)]


def test_a_row_a_day_with_the_quarters_of_each_hour(read):
    names = [f"Hour {hour} Q{quarter}" for hour in (1, 2, "3A", "3B", *range(4, 25)) for quarter in range(1, 5)]
    autumn = ["27/10/2024", *map(str, range(96, 196))]
    before = ["26/10/2024", *map(str, range(12)), *[""] * 4, *map(str, range(12, 96))]
    assert read([",".join(row) for row in (["Delivery day", *names], autumn, before)]).values.tolist() == [*range(196)]


def test_a_row_a_day_with_times_that_end_at_midnight(read):
    names = [f"{minutes // 60 % 24:02}:{minutes % 60:02}" for minutes in range(30, 1441, 30)]
    rows = [",".join([f"2024-01-{20 + day}", *map(str, range(48 * day, 48 * day + 48))]) for day in range(2)]
    reading = read([",".join(["Date", *names]), *rows])
    assert (summarise(reading).start, reading.step, reading.values.tolist()) == ("2024-01-20 00:00", 1800, [*range(96)])


def test_one_day_with_its_date_and_zone_in_the_title(read):
    header = ",".join(["Node", "Type", "Value", *(f"HE {hour}" for hour in range(1, 25))])
    rows = [",".join([node, "Hub", kind, *map(str, range(base, base + 24))]) for node, kind, base in
            [("A", "LMP", 100), ("B", "LMP", 0), ("B", "MCC", 200)]]  # fmt: skip
    title = ["Day Ahead Prices", "07/14/2024", "", ",,,All hours end in Eastern Standard Time (EST)"]
    reading = read([*title, header, *rows], where=("Node=B", "Value=LMP"))
    assert (summarise(reading).start, reading.values.tolist()) == ("2024-07-14 00:00-05:00", [*range(24)])


def test_columns_1_to_24_beside_a_stamp_are_not_hours(read):
    rows = [",".join([f"2024-01-20 0{hour}:00", *[str(hour)] * 24]) for hour in range(3)]
    assert read([",".join(["time", *map(str, range(1, 25))]), *rows], column="7").values.tolist() == [0, 1, 2]


YEARLESS = {
    "month, day and hour": (
        '"Synthetic output"\n"Latitude","24.4"\n"Loss",""\n"","Jan","0"\n"","Feb","0"\n\n"Month","Day","Hour","AC (W)"',
        lambda s: f'"{s.t.month}","{s.t.day}","{s.t.hour}","{s.v}"',
        '"Totals"," "," ","123456"',
    ),
    "month names": ("Time stamp,Power", lambda s: f'"{s.t:%b} {s.t.day}, {s.t:%I:%M} {s.t:%p}",{s.v}', ""),
    "days that end at 24:00": ("Date/Time,Load", lambda s: f" {s.t:%m/%d}  {s.he:02}:00:00,{s.v}", ""),
    "dots": ("Zeit;Last", lambda s: f"{s.t:%d.%m. %H:%M};{s.comma}", ""),
    "a year for each month": (
        '7000,"SOME AIRPORT",XX,-5.0,40.1,-75.2,10\nDate (MM/DD/YYYY),Time (HH:MM),GHI',
        lambda s: f"{s.t:%m/%d}/{1980 + s.t.month * 4 % 7 * 4},{s.he:02}:00,{s.v}",
        "",
    ),
}


@pytest.mark.parametrize("name", YEARLESS)
def test_a_typical_year(read, name):
    head, row, foot = YEARLESS[name]
    reading = read([head, *map(row, steps("UTC", 60, (2023, 1, 1), 365)), foot])
    assert not reading.has_year
    assert summarise(reading).start == "--01-01 00:00"
    assert np.array_equal(reading.values, np.arange(8760) + 0.5)


def test_no_year_but_clock_changes(read):
    real = steps("Europe/Berlin", 60, (2023, 1, 1), 365)
    reading = read(["Zeit;Last", *(f"{s.t:%d.%m. %H:%M};{s.comma}" for s in real)])
    assert summarise(reading).start == "--01-01 00:00"
    assert np.array_equal(reading.values, np.arange(8760) + 0.5)
