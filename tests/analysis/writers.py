"""One hour of a pump's readings, as each of many tools would write it."""

import json
from datetime import UTC, datetime, timedelta

PSI, KPA, FT = 1.42233, 9.80665, 3.28084  # to the metre
FIRST = datetime(2026, 6, 2, 2, 30, tzinfo=UTC)  # in Brazil, midnight falls in this hour
FIELDS = ("rpm", "current_ms", "head_m")
ROWS = [
    (FIRST + timedelta(minutes=n), 5 + n % 7 / 8, 0.5 + n % 5 / 64, 6 + n % 3 / 4)
    for n in range(60)
]
BRAZIL = ("--timezone", "America/Bahia")


def iso(time):
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


def unix(time):
    return int(time.timestamp())


def local(time):
    return time - timedelta(hours=3)


def wide(header, line=lambda t, r, c, h: f"{iso(t)},{r},{c},{h}", rows=ROWS):
    return "\n".join([header, *(line(*row) for row in rows), ""]).lstrip("\n")


def scaled(header, *scales):
    def line(time, *values):
        return ",".join([iso(time), *(f"{v * s:.6f}" for v, s in zip(values, scales, strict=True))])

    return wide(header, line)


def timed(header, spell):
    return wide(f"{header},rpm,current_ms,head_m", lambda t, r, c, h: f"{spell(t)},{r},{c},{h}")


def long(header, line, names=FIELDS, scales=(1, 1, 1)):
    """Each sensor's rows together, and each sensor two seconds after the one before."""
    lines = [
        line(row[0] + timedelta(seconds=2 * place), name, round(row[place + 1] * scale, 6))
        for place, (name, scale) in enumerate(zip(names, scales, strict=True))
        for row in ROWS
    ]
    return "\n".join([header, *lines, ""]).lstrip("\n")


def _joined_by_time(t, r, c, h):
    ms = unix(t) * 1000
    return f"{ms + 40},{r},,\n{ms + 1300},,{c},\n{ms + 2900},,,{h}"


def _booting_again(t, r, c, h):
    banner = "rst:0x1 (POWERON_RESET)\nSD card ready\ntime,rpm,current_ms,head_m\n"
    return f"{banner * (t.minute % 20 == 5)}{iso(t)},{r},{c},{h}"


def _uplink(t, r, c, h):
    message = {"f_port": 1, "decoded_payload": dict(zip(FIELDS, (r, c, h), strict=True))}
    return json.dumps({"result": {"received_at": iso(t), "uplink_message": message}})


def _home_assistant_api():
    sensors = (("wheel_speed", "rpm", 1), ("river_speed", "m/s", 1), ("pressure", "kPa", KPA))
    states = [
        [
            {"entity_id": f"sensor.{name}", "state": str(row[place] * scale)}
            | {"attributes": {"unit_of_measurement": unit}, "last_changed": row[0].isoformat()}
            for row in ROWS
        ]
        for place, (name, unit, scale) in enumerate(sensors, 1)
    ]
    return json.dumps(states)


_PLAIN = "time,rpm,current_ms,head_m"
_ANNOTATED = """\
#group,false,false,true,true,false,false,true,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string
#default,_result,,,,,,,,
,result,table,_start,_stop,_time,_value,_field,_measurement,host"""
_TOA5 = """\
"TOA5","Bank","CR1000X","7","CR1000X.Std.06","CPU:bank.CR1X","311","OneMin"
"TIMESTAMP","RECORD","PTemp_C_Avg","WheelRPM_Avg","WheelRPM_Std","Vel_Avg","Press_Avg"
"TS","RN","Deg C","RPM","RPM","meters/second","psig"
"","","Avg","Avg","Std","Avg","Avg\""""
_HOBO = """\
"Plot Title: Bank"
"#","Date Time, GMT-03:00","Wheel, RPM (LGR S/N: 9911, SEN S/N: 12)",\
"Velocity, m/s (LGR S/N: 9911, SEN S/N: 13)","Pressure, psi (LGR S/N: 9911, SEN S/N: 14)\""""
_SHELL = "name: reading\ntime                 current_ms head_m note rpm\n"
_SHELL += "----                 ---------- ------ ---- ---"

# By name: the file's text, and any flags that it needs.
FILES = {
    # Long form, and sensors in rows of their own
    "grafana joined by time": [wide("Time,rpm,current_ms,head_m", _joined_by_time)],
    "grafana series to rows": [long("Time,Metric,Value", lambda t, n, v: f"{iso(t)},{n},{v}")],
    "home assistant": [
        long(
            "entity_id,state,last_changed",
            lambda t, n, v: f"sensor.esp_a1b2c3_{n},{v},{t:%Y-%m-%dT%H:%M:%S}.042Z",
            ("wheel_speed", "river_current", "pressure_psi"),
            (1, 1, PSI),
        )
    ],
    "home assistant's api": [_home_assistant_api()],
    "influxdb annotated": [
        long(_ANNOTATED, lambda t, n, v: f",,0,{iso(FIRST)},{iso(FIRST)},{iso(t)},{v},{n},pump,pi")
    ],
    "line protocol": [
        long("", lambda t, n, v: f"pump,site=rio\\ claro {n}={v} {unix(t)}000000000")
    ],
    "mqtt log": [long("ts,topic,payload", lambda t, n, v: f"{unix(t)},bank/{n}/state,{v}")],
    "a unit in each row": [
        long(
            "Data/Hora;Sensor;Unidade;Valor",
            lambda t, n, v: f"{iso(t)};{n};{v}".replace(".", ","),
            ("Rotação;rpm", "Correnteza;cm/s", "Pressão;bar"),
            (1, 100, KPA / 100),
        )
    ],
    "feeds known by number": [
        long("value,feed_id,created_at", lambda t, n, v: f"{v},{n},{iso(t)}", (71, 72, 73)),
        *("--column=rpm=71", "--column=current_ms=72", "--column=head_m=73"),
    ],
    # Units
    "units in headings": [scaled("time,rotation (Hz),current [ft/s],Head (psi)", 1 / 60, FT, PSI)],
    "units in names": [scaled("time,wheelRpm,current_cm_s,pressureKPa", 1, 100, KPA)],
    "units run into names": [scaled("TIME,WHEELRPM,CURRENTMS,PRESSUREPSI", 1, 1, PSI)],
    "units before names": [scaled("Timestamps,rpm Wheel,m/s Velocity,kPa Pressure", 1, 1, KPA)],
    "a row of units": [scaled("time,speed,current,pressure\n,rpm,km/h,m.c.a.", 1, 3.6, 1)],
    "units in cells": [
        wide(
            "time,rpm,current,head",
            lambda t, r, c, h: (
                f"{iso(t)},{r} rpm,{c * 100} cm/s," + (f"{h * KPA} kPa" if h > 6 else f"{h} m")
            ),
        )
    ],
    # Names
    "grafana with tags": [wide('Time,"reading.rpm { pump: a }",current_ms {pump="a"},head_m.mean')],
    "influxql": [
        wide(
            "name,tags,time,mean_current_ms,mean_head_m,mean_rpm",
            lambda t, r, c, h: f"reading,pump=ondas,{unix(t)}000000000,{c},{h},{r}",
        )
    ],
    "influx shell": [wide(_SHELL, lambda t, r, c, h: f"{iso(t)} {c:<10} {h:<6}      {r}")],
    "serial numbers": [wide("time,rpm_20412345,A81758FFFE04 current_ms,head_m (712345)")],
    "thingspeak": [
        scaled("created_at,field1,field2,field3", 1, 1, PSI),
        *("--column=rpm=field1", "--column=current_ms=field2", "--column=head_m=field3:psi"),
    ],
    "no header": [
        wide(""),
        *("--column=time=1", "--column=rpm=2", "--column=current_ms=3", "--column=head_m=4"),
    ],
    "the things stack": [wide("", _uplink)],
    "json pasted from a page": [f"```json\n// June\n{wide('', _uplink)}```"],
    # Headers
    "campbell": [
        wide(_TOA5, lambda t, r, c, h: f'"{local(t):%Y-%m-%d %H:%M:%S}",1,25,{r},0,{c},{h * PSI}'),
        *BRAZIL,
    ],
    "campbell with names of its own": [
        scaled("TOA5,Bank\nTIMESTAMP,N_Avg,V_Avg,P_Avg\nTS,rpm,m/s,psi\n,Avg,Avg,Avg", 1, 1, PSI),
        *("--column=rpm=N_Avg", "--column=current_ms=V_Avg", "--column=head_m=P_Avg"),
    ],
    "hobo": [
        wide(_HOBO, lambda t, r, c, h: f"1,{local(t):%m/%d/%y %I:%M:%S %p},{r},{c},{h * PSI}"),
        "--month-first",
    ],
    "a header at each boot": [wide(_PLAIN, _booting_again)],
    "spaces": [wide("date time rpm current_ms head_m", lambda t, *v: f"{t:%F %T}  %s %s %s" % v)],
    # Times
    "unpadded": [timed("date,time", lambda t: f"2026-6-{t.day},{t.hour}:{t.minute}:0")],
    "a column for each part": [timed("Year,Month,Day,Hour,Min", lambda t: f"{t:%y,%m,%d,%H,%M}")],
    "a clock with no colon": [timed("Data,Hora UTC", lambda t: f"{t:%Y/%m/%d,%H%M} UTC"), *BRAZIL],
    "utc in the heading": [timed("DateTimeUTC", lambda t: f"{t:%F %T}"), *BRAZIL],
    "brasília in the heading": [timed("Hora (Brasília)", lambda t: f"{local(t):%F %T}")],
    "a zone above": [timed("UTC offset: -3\ntime", lambda t: f"{local(t):%F %T}")],
    "a column of zones": [timed("datetime,tz_cd", lambda t: f"{local(t):%F %H:%M},BRT")],
    "the order in the heading": [timed("Date (mm/dd/yyyy),Time", lambda t: f"{t:%m/%d/%Y,%T}")],
    "the year first": [timed("time", lambda t: f"{t:%y-%m-%d %T}"), "--year-first"],
    "a spreadsheet's days": [timed("time", lambda t: f"{unix(t) / 86_400 + 25_569:.8f}")],
    "milliseconds since boot": [
        timed("time", lambda t: (unix(t) - unix(FIRST)) % 1500 * 1000 + 374),
        f"--start={iso(FIRST)}",
    ],
    "milliseconds after weeks": [
        timed("time", lambda t: (unix(t) - unix(FIRST)) * 1000 + 1_780_000_000),
        f"--start={iso(FIRST)}",
    ],
    "numpy": [timed("# time", lambda t: f"{unix(t):.18e}")],
    "a stopwatch": [timed("Elapsed", lambda t: t - FIRST), f"--start={iso(FIRST)}"],
}
