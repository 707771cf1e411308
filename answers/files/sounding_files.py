"""One small sounding, written in each format."""

DEPTHS = [0.5, 1.0, 1.5, 2.0]
QC = [0.4, 0.5, None, 0.7]

# The columns are out of their usual order, and qc is in kPa.
GEF = """\
#GEFID= 1, 1, 0
#COLUMN= 3
#COLUMNINFO= 1, kPa, conusweerstand, 2
#COLUMNINFO= 2, m, sondeerlengte, 1
#COLUMNINFO= 3, MPa, waterspanning, 6
#COLUMNVOID= 1, 9999
#COLUMNSEPARATOR= ;
#RECORDSEPARATOR= !
#LASTSCAN= 4
#MEASUREMENTVAR= 3, 0.75, -, netto oppervlaktequotiënt
#MEASUREMENTVAR= 13, 0.8, m, voorgeboord
#TESTID= A1
#XYID= 31000, 1000.5, 2000.5
#ZID= 31000, -1.25
#EOH=
400;0.5;0.1;!
500;1.0;0.1;!
9999;1.5;0.1;!
700;2.0;0.2;!
"""


def _record(depth, qc, u2):
    return ",".join(str({0: depth, 3: qc, 22: u2}.get(k) or -999999) for k in range(25)) + ";"


_RECORDS = "\n".join(map(_record, DEPTHS, QC, [0.1, 0.1, 0.1, 0.2]))
BRO = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<CPT_O xmlns:c="urn:common" xmlns:gml="urn:gml">
<c:broId>A1</c:broId>
<deliveredLocation><c:location srsName="urn:ogc:def:crs:EPSG::28992">
<gml:pos>1000.5 2000.5</gml:pos></c:location></deliveredLocation>
<deliveredVerticalPosition><c:offset uom="m">-1.25</c:offset></deliveredVerticalPosition>
<conePenetrometerSurvey><c:predrilledDepth uom="m">0.8</c:predrilledDepth>
<c:coneSurfaceQuotient uom="1">0.75</c:coneSurfaceQuotient>
<c:cptResult><c:values>{_RECORDS}</c:values></c:cptResult>
</conePenetrometerSurvey>
</CPT_O>
"""

AGS = """\
"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_NATE","LOCA_NATN","LOCA_GL"
"UNIT","","m","m","m"
"TYPE","ID","2DP","2DP","2DP"
"DATA","A1","1000.50","2000.50","-1.25"

"GROUP","SCPG"
"HEADING","LOCA_ID","SCPG_TESN","SCPG_CAR"
"DATA","A1","1","0.75"

"GROUP","SCPT"
"HEADING","LOCA_ID","SCPG_TESN","SCPT_RES","SCPT_DPTH","SCPT_PWP2"
"UNIT","","","MN/m2","m","kN/m2"
"TYPE","ID","X","3DP","2DP","0DP"
"DATA","A1","1","0.400","0.50","100"
"DATA","A1","1","0.500","1.00","100"
"DATA","A1","1","","1.50","100"
"DATA","A1","1","0.700","2.00","200"
"""

TABLE = """\
CPT;Easting;Northing;Ground level;Area ratio;Predrilled;qc [kPa];Depth [cm];u2 [MPa]
A1;1000,5;2000,5;-1,25;0,75;0,8;400;50;0,1
;;;;;;500;100;0,1
;;;;;;-9999;150;0,1
;;;;;;700;200;0,2
"""

FILES = {"a.gef": GEF, "a.xml": BRO, "a.ags": AGS, "a.csv": TABLE}

# As the Dutch register writes it, with the last two readings out of order.
REGISTER_GEF = """\
#GEFID= 1, 1, 0
#COLUMN= 6
#COLUMNINFO= 1, m (meter), sondeertrajectlengte, 1
#COLUMNINFO= 2, MPa (megaPascal), conusweerstand, 2
#COLUMNINFO= 3, ° (graden), hellingresultante, 8
#COLUMNINFO= 4, MPa (megaPascal), plaatselijke wrijving, 3
#COLUMNINFO= 5, MPa (megaPascal), waterspanning u2, 6
#COLUMNINFO= 6, % (procent; MPa/MPa), wrijvingsgetal, 4
#COLUMNSEPARATOR= ;
#COLUMNTEXT= 1, aan
#COLUMNVOID= 2, 999.999
#COLUMNVOID= 4, 9.999
#FILEOWNER= Basisregistratie Ondergrond
#LASTSCAN= 4
#MEASUREMENTVAR= 3, 0.75, geen, oppervlaktequotiënt conuspunt
#MEASUREMENTVAR= 13, 0.80, m (meter), voorgeboord tot
#RECORDSEPARATOR= !
#REPORTCODE= GEF-CPT-Report, 1, 1, 2
#STARTTIME= -, -, -
#TESTID= A1
#XYID= 28992, 1000.500, 2000.500
#ZID= 31000, -1.250
#EOH=
0.500;0.400;0;0.010;0.100;2.5;!
1.000;0.500;0;0.010;0.100;2.0;!
2.000;0.700;0;9.999;0.200;1.0;!
1.500;999.999;0;0.010;0.100;1.0;!
"""

# Two pushes down a hole. The latitude and a remark have quotation marks that are not doubled.
AGS_42 = """\
"GROUP","PROJ"
"HEADING","PROJ_ID","PROJ_MEMO"
"DATA","7","Cased with 6" pipe"

"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_LAT","LOCA_LON","LOCA_NATE","LOCA_NATN","LOCA_GL","LOCA_NSRI"
"UNIT","","","","m","m","m",""
"DATA","A1","51°28'52.5"","0°1'5"W","1000.50","2000.50","-1.25","28992"

"GROUP","CPTG"
"HEADING","LOCA_ID","CPTG_TESN","CPTG_TYPE","CPTG_PED","CPTG_WAT","CPTG_CAR"
"UNIT","","","","m","m",""
"DATA","A1","1","CPTU","0.80","0.60","0.750"
"DATA","A1","2","CPTU","1.50","0.60","0.750"

"GROUP","CPTT"
"HEADING","LOCA_ID","CPTG_TESN","CPTT_REDN","CPTT_DPTH","CPTT_PLEN","CPTT_QC","CPTT_U2","CPTT_REM"
"UNIT","","","","m","m","MPa","kPa",""
"DATA","A1","1","2","1.00","0.50","0.500","100",""
"DATA","A1","1","1","0.50","0.00","0.400","100",""
"DATA","A1","2","1","1.50","0.00","","100","a ""stone"",""or so"" here"
"DATA","A1","2","2","2.00","0.50","0.700","200","2" short"
"""
