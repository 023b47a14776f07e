"""One invented network, written in the layout of any RAW version, line by line."""

BUSES = [
    # Number, name, kV, type, and a shunt's MW and Mvar
    (4, "QUAY", 400, 3, 0, 0),
    (9, "FORD", 400, 2, 0, 0),
    (11, "WEIR", 132, 1, 0.5, 12),
    (20, "LOCK", 33, 1, 0, 0),
    (21, "TAP", 400, 1, 0, 0),
]
LINES = [
    # Buses, circuit and impedance; ratings; end shunts and status
    ("4,9,'A',0.002,0.03,0.4", "500,550,600", "0,-0.3,0.001,-0.1,1"),
    ("4,21,'1',0.001,0.02,0.1", "400,0,0", "0,0,0,0,1"),
    ("21,9,'1',0.001,0.01,0.1", "400,0,0", "0,0,0,0,0"),
]


def raw_text(version, header=None):
    def since(first, text, before=""):
        return text if version >= first else before

    more_ratings, owners = since(34, ",0" * 9), "1,1.0,0,1.0,0,1.0,0,1.0"

    def bus(number, name, kv, kind, mw, mvar):
        rest = since(31, "2,7,1,1.0,0.0", f"{mw},{mvar},2,7,1.0,0.0,1")
        return f"{number},'{name}',{kv},{kind},{rest}{since(33, ',1.1,0.9,1.1,0.9')}"

    def unit(place, status, pmax, pmin):
        return (
            f"{place},40,5,80,-60,1.01,0,{since(35, '0,')}150,0,0.2,0,0,1,{status},100,{pmax},"
            f"{pmin},{since(35, '0,')}{owners}{since(31, ',0,1.0')}{',0' * (version == 34)}"
        )

    def winding(ratio, angle, rating, table=0):
        control = f"0,0,{since(35, '0,')}1.1,0.9,1.1,0.9,33,{table},0,0"
        return f"{ratio},0,{angle},{rating},{rating + 5},{rating + 9}{more_ratings},{control}"

    name, block = since(34, "'',"), since(35, "1,")
    switched = (
        f"20,{since(35, '1,')}1,{since(32, '0,1,')}1.05,0.95,0,{since(35, '0,')}100,' ',4.0,"
        f"{block}1,-6.0,{block}3,4.0"
    )
    table = since(34, "3,0.9,0.8,0,1.0,1.0,0\n1.1,1.4,0,0,0,0", "3,0.9,0.8,1.0,1.0,1.1,1.4,0,0")
    sections = [
        *since(34, [["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1", "SET 1"']], []),
        [bus(*each) for each in BUSES],
        ["11,'1',1,2,7,90,25,0,0,0,0,1", "20,'1',1,2,7,30,4,0,0,0,0,1"],
        *since(31, [["11,'1',1,0.5,12"]], []),
        [unit("4,'1'", 1, 300, 10), unit("9,'G2'", 0, 120, 0)],
        [f"{ends},{name}{rates}{more_ratings},{shunts},1" for ends, rates, shunts in LINES],
        *since(34, [[]], []),
        [
            "9,11,0,'T',1,2,1,0.001,-0.004,2,'BANK',1,1,1.0\n0.004,0.16,200",
            winding(1.05, 0, 200, table=3),
            "1.0,0",
            "4,11,20,'T3',1,1,1,0,0,2,'',1,1,1.0\n0,0.1,100,0,0.2,100,0,0.24,100,1.0,0.0",
            *(winding(*each) for each in ((1.02, 0, 150), (1, 0, 120), (0.98, 30, 40))),
        ],
        ["2,4,0.0,10.0,'EAST'"],
        [f"{since(31, repr('LINK'), '1')},2,10,100,300,0,4,0,'I'\n4,2,20,15,0,5\n11,2,20,18,0,5"],
        [],
        *since(31, [], [[switched]]),
        [table],
        [],
        [f"4,9,'&2',{since(31, '1,')}21"],
        ["7,'COAST'"],
        [],
        ["1,'US'"],
        [],
        *since(31, [[switched]], []),
    ]
    lines = [f"0, 100.0, {version}" if header is None else header, "synthetic data", ""]
    return "\n".join([*lines, *(line for each in sections for line in (*each, "0 /")), ""])
