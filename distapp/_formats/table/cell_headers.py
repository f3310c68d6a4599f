"""The usual names of the columns in a table of cells."""

from distapp._formats.table import units
from distapp._formats.table.role import Role

_DEGREES = units.ANGLE.ending
_POWER = f"(dl|max|total)?({units.POWER.ending})?"

SITE = Role(
    "site",
    "site id, id site, site code, station id, IdStacji, site, site no, site number, site ref, code site, "
    "Standort ID, Standort, codigo sitio, sitio, codice sito, sito, NumEstacao, 站点编号, 站址编码, 站号, "
    "site name, nom site, nom du site, station name, 站点名称, 站址名称, 基站名称, 基站名, 站名, 基地局名, "
    "eNodeB name, gNodeB name, eNB name, gNB name, NodeB name, BTS name, eNodeB id, gNodeB id, eNB id, "
    "gNB id, eNodeB, gNodeB, 基站编号, 基站ID, 基站号, station, имя БС, номер БС",
)
NAME = Role(
    "cell's name",
    "cell name, cell, sector name, transmitter, transmitter name, TX ID, EUtranCell, EUtranCellFDD, "
    "NRCellDU, cellule, nom cellule, émetteur, Zelle, Zellname, celda, cella, 小区名称, 小区名, 小区中文名, "
    "セル名, имя сектора, cell id, sector id, 小区标识, 小区ID, ECI, CGI, BTS ID, sector, secteur, Sektor",
)
TYPE = Role(
    "antenna type",
    "antenna type, antenna model, antenna, antenna name, antenna file, antenna pattern, ant type, ant model, "
    "pattern, antenne, type antenne, type d'antenne, modèle antenne, Antennentyp, antena, modelo antena, "
    "tipo antena, tipo antenna, 天线型号, 天线类型, 天线, тип антенны, антенна, "
    "tx ant model, type, model",
    hints="antennatype, antennamodel, antmodel, anttype, pattern, 天线型",
)
POWER = Role(
    "power",
    "power dbm, power, tx power, transmit power, max power, maximum power, max tx power, "
    "maximum transmit power, total power, PA power, output power, transmitter power, cell power, "
    "configuredMaxTxPower, pmax, pwr, tx pwr, puissance, puissance max, Leistung, Sendeleistung, potencia, "
    "PotenciaTransmissor, potenza, moc, vermogen, 发射功率, 最大发射功率, 小区功率, 功率, 送信出力, мощность",
    _POWER,
    "power, pwr, puissance, leistung, potenc, potenz, vermogen, 功率, мощност, eirp",
)
EIRP = Role("EIRP", "eirp, max eirp, total eirp, peak eirp, pire, ЭИИМ, 等效全向辐射功率", _POWER)
ERP = Role("ERP", "erp, max erp, total erp, peak erp, 有效辐射功率", _POWER)
RS_POWER = Role(
    "reference-signal power",
    "rs power, reference signal power, ref signal power, rs epre, rs epre per antenna port, "
    "rs epre per port, epre per antenna port, epre, crs power, rs pwr, sss epre, ssb power, "
    "ss pbch block power, 参考信号功率, RS功率, 小区RE参考功率, SSB功率",
    _POWER,
)
AZIMUTH = Role(
    "azimuth",
    "azimuth deg, azimuth, azimut, az, bearing, antenna azimuth, ant azimuth, azimute, azymut, acimut, azi, "
    "mechanical azimuth, orientation, direction, antenna direction, beam direction, dir, heading, "
    "Hauptstrahlrichtung, Richtung, hoofdstraalrichting, 方位角, 方向角, 天线方位角, 天线方向角, 机械方位角, "
    "азимут, tx ant azim, tx azimuth, AER_NB_AZIMUT",
    _DEGREES,
    "azim, azym, bearing, 方位, 方向",
)
TRUE_AZIMUTH = Role(
    "true azimuth",
    "true azimuth, azimuth true, azimuth true north, azimuth deg true, azimuth from true north, azimuth TN, "
    "azimuth T, true bearing, bearing true, bearing TN, azimut géographique, 真北方位角",
    _DEGREES,
)
GRID_AZIMUTH = Role(
    "grid azimuth", "grid azimuth, azimuth grid, azimuth grid north, azimuth GN, grid bearing", _DEGREES
)
DOWNTILT = Role(
    "downtilt",
    "downtilt deg, downtilt, tilt, antenna tilt, antenna downtilt, ant tilt, inclinaison, Neigung, "
    "inclinacion, inclinação, pochylenie, 下倾角, 天线下倾角, 俯仰角, 倾角, チルト, угол наклона",
    _DEGREES,
    "tilt, inclina, neigung, absenk, pochyl, 倾, 俯仰, チルト, наклон, elev angle, "
    "elevation angle, angulo elevacao",
)
TOTAL_TILT = Role(
    "total downtilt",
    "total downtilt, total tilt, tilt total, downtilt total, Gesamttilt, 总下倾角, 总下倾, 总俯仰角",
    _DEGREES,
)
MECHANICAL_TILT = Role(
    "mechanical tilt",
    "mechanical tilt, mechanical downtilt, mech tilt, mech downtilt, m tilt, m downtilt, mdt, mt, tilt m, "
    "tilt mec, tilt mech, tilt mechanical, downtilt mechanical, tilt mécanique, tilt mecanico, "
    "tilt meca, mech Neigung, mechanische Neigung, mech Absenkung, mechanische Absenkung, "
    "tilt meccanico, mechanischer Tilt, 机械下倾角, 机械下倾, 机械倾角, 機械チルト, механический наклон",
    _DEGREES,
)
ELECTRICAL_TILT = Role(
    "electrical tilt",
    "electrical tilt, electrical downtilt, electric tilt, elec tilt, elec downtilt, elect tilt, el tilt, "
    "e tilt, e downtilt, edt, et, tilt e, tilt ele, tilt elec, tilt electrical, downtilt electrical, "
    "tilt électrique, tilt electrico, tilt eletrico, tilt elettrico, elektrischer Tilt, 电子下倾角, "
    "电下倾角, 电子下倾, 电下倾, 电子倾角, 电调下倾角, 電気チルト, электрический наклон, ret, ret tilt, "
    "el Neigung, elektrische Neigung, el Absenkung, elektrische Absenkung, "
    "remote electrical tilt, 内置下倾角, 预置下倾角, 预置电下倾, 内置电下倾",
    _DEGREES,
)
ADDITIONAL_TILT = Role(
    "additional electrical tilt",
    "additional tilt, additional electrical downtilt, additional electrical tilt, redt, digital tilt, "
    "数字下倾角",
    _DEGREES,
)
UPTILT = Role("uptilt", "uptilt, tx ant elev angle, tx ant elevation angle", _DEGREES)
STATUS = Role(
    "status",
    "status, active, is active, activated, on air, enabled, in service, cell status, site status, "
    "sector status, cell state, admin state, administrative state, operational state, operational status, "
    "actif, statut, état, aktiv, estado, activo, ativo, stato, attivo, 状态, 小区状态, 激活状态, 是否激活, "
    "运行状态, 小区运行状态, 管理状态, 是否在网, 是否开通, статус, cell active, sector active, "
    "transmitter active, tx active, on off",
    hints="status, state, activ, onair, onoff, enabled, service, betrieb, 状态, 在网, 开通, 激活",
)
OFF = Role("mark of being off", "off, switched off, off air, inactive, disabled, deactivated, out of service")
BAND = Role(
    "band",
    "band, frequency band, freq band, band name, frequency, freq, dl frequency, carrier frequency, "
    "centre frequency, center frequency, bande, fréquence, Frequenz, frequentie, banda, frecuencia, pasmo, "
    "FreqTx, tx frequency, transmit freq, 频段, 工作频段, 频带, 频率, 周波数, диапазон",
    "[mg]hz",
)
CARRIER = Role("carrier", "carrier, carrier name")
FREQUENCY_LAYER = Role("carrier", "layer, frequency layer")
SECTOR = Role("sector", "shared antenna, antenna id, sector, sector id, sector no, secteur, Sektor, 扇区")
LAYER = Role(
    "layer",
    "earfcn, dl earfcn, earfcn dl, uarfcn, nr arfcn, 频点, carrier, layer, technology, tech, rat, system, "
    "système, Tecnologia, 制式, 网络制式, operator, opérateur, Betreiber, 运营商",
)
GAIN = Role(
    "antenna's gain or losses",
    "gain, antenna gain, ant gain, tx ant gain, GanhoAntena, 天线增益, feeder loss, cable loss, "
    "transmission loss, transmission losses, total losses, 馈线损耗",
    "db[id]?",
)
OFFSET = Role("offset from the site", "dx, dy", units.LENGTH.ending)
LOCKED = Role("lock", "locked, lock, locks, frozen")
GSM_CHANNELS = Role("channels", "bcch, bcch arfcn, bcchno, channels, arfcns, arfcn", hints="bcch, arfcn")
TRAFFIC = Role(
    "busy-hour traffic",
    "busy hour traffic, bh traffic, traffic bh, dl traffic, traffic dl, traffic, dl volume, data volume, "
    "dl data volume, erlang, Verkehr, trafic, trafico, 忙时话务量, 话务量, 流量",
    "erl|erlangs?|[kmg](bps|bits|b)",
)
PLAN_ROW = Role("place in the plan", "plan row")
