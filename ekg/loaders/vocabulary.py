"""The words that exports use in headers and cells, in the languages of the big manufacturers.

In each list, English comes first, then the other languages in Latin script, then Russian, Chinese,
Japanese and Korean. Words are compared in folded form: see `headers.fold`.
"""
# ruff: noqa: RUF001

TIMESTAMP = """
    datetime eventtime eventtimestamp timestamputc dateandtime zeitstempel zeitpunkt datumzeit
    datumuhrzeit horodatage dateheure tijdstip fechahora fechayhora dataora datahora dataehora
    dataczas tarihsaat датавремя датаивремя 时间戳 時間戳 日期时间 日期時間 日時 タイムスタンプ 일시
"""
TIME = """
    time timeutc ts simtime epoch unixtime zeit uhrzeit heure hora tijd
"""
MORE_TIME = """
    timeofday clock tstamp stamp tod ora orario horário godzina czas čas saat zaman tid idő giờ
    thờigian waktu jam erzet uzeit cputm время 时间 時間 时刻 時刻 시간 시각
"""
DATE = "date eventdate datum fecha"
MORE_DATE = """
    day tag jour día data giorno dzień tarih dato ngày tanggal erdat budat ersda cpudt udate
    дата 日期 日付 年月日 날짜 일자
"""
CALENDAR = {
    "year": "year yr yyyy jahr année año anno ano jaar rok yıl год 年 년",
    "month": "month mon mo monat mois mes mese maand miesiąc měsíc ay месяц 月 월",
    "day": "day dd dy tag jour día giorno dag dzień den gün день 日 일",
    "hour": "hour hr hh h stunde heure hora ora uur godzina hodina saat час 时 時 시",
    "minute": "minute minutes min mi minuto minuut minuta dakika минута 分 분",
    "second": "second seconds sec ss se s sekunde sek seconde segundo secondo sekunda "
    "секунда 秒 초",
}
# Microseconds in each unit of a column that holds the fraction of a second.
FRACTIONS = {
    1000.0: """ms msec msecs milli millis millitm millisec millisecs millisecond milliseconds
        millisekunde millisekunden milliseconde millisecondes milisegundos millisecondi мс 毫秒
        ミリ秒 밀리초""",
    1.0: "us usec usecs micro micros microsec microsecond microseconds mikrosekunden 微秒",
    0.001: "ns nsec nsecs nano nanos nanosec nanosecond nanoseconds",
    10_000.0: "centiseconds hundredths hundertstel",
}
# The same, where only the number of digits tells the unit.
FRACTION = "frac fraction fractions subsec subsecond subseconds"
ZONE = "zone timezone tz tzone zeitzone fuseau zonahoraria fusoorario 时区 時區 タイムゾーン 시간대"
# A column with one of these in its header tells how long something took, or when it should happen.
NOT_WHEN = """
    duration elapsed cycle takt wait delay dwell lead runtime downtime uptime plan sched due target
    expected estimated shift dauer soll zyklus laufzeit schicht durée prévu duración durata duração
    previst длительность план 时长 耗时 节拍 计划 所要 予定 소요 계획
"""

START = """
    start started starting begin began begun beginning enter entered entry arrive arrived arrival
    checkin trackin movein jobin clockin clockon
    startet gestartet beginn begonnen anfang eingang eintritt
    einlauf ankunft début démarré démarrage commencé entrée arrivée inicio iniciado comienzo entrada
    llegada inizio iniziato avvio avviato ingresso entrata gestart początek rozpoczęcie rozpoczęto
    začátek zahájení zahájeno başlangıç başlama başladı giriş kezdés bắtđầu mulai isdd isdz
    начало начат старт вход 开始 開始 开工 进站 進站 入站 进入 着手 着工 시작 투입
"""
COMPLETE = """
    complete completed completion end ended ending finish finished done stop stopped exit exited
    leave left depart departed departure checkout trackout moveout jobout clockout clockoff
    ende beendet
    fertig abgeschlossen erledigt stopp ausgang austritt auslauf fin terminé achevé sortie départ
    finalizado terminado completado salida fine finito completato uscita fim término concluído saída
    einde eind gereed voltooid koniec zakończenie zakończono konec ukončení dokončeno bitiş bitti
    tamamlandı çıkış slut vége kếtthúc selesai iedd iedz
    конец окончание завершен завершение выход 结束 結束 完成 完工 出站 离开 終了 完了 종료 완료
"""
# Words that mean start and complete only where the other of the pair is there too.
START_AND_COMPLETE = """
    in/out ein/aus rein/raus from/to von/bis desde/hasta on/off load/unload loaded/unloaded
    beladen/entladen kommt/geht kommen/gehen gekommen/gegangen running/ inprogress/ s/c s/e s/f b/e
    i/o anmeldung/abmeldung 上料/下料
"""

LIFECYCLE = """
    transition eventtype type status state phase event action direction flag code kind eventcode
    statuscode typ art zustand richtung ereignis état statut estado stato tipo stan stav durum
    статус состояние 状态 狀態 类型 状態 区分 ステータス 상태 구분
"""
# Things that move alone, then things that may hold several of those.
CASE = """
    barcode serial serialnumber serialno serialnr sn sernr unitid unit unitno unitnumber uid
    lpn licenseplate tagid
    rfid epc dmc vin trackingnumber trackingid trackingno sscc chassis
    part piece pieceid workpiece
    workpieceid parcel package packageid wafer waferid panelid boardid seriennummer seriennr
    werkstück teil teilid bauteil codebarre codebarres numérodeserie pièce códigodebarras
    ndesérie nodeserie serienummer シリアルno 製番 产品编号 제품번호
    númerodeserie pieza matricola seriale pezzo peça numerseryjny sériovéčíslo serino barkod
    штрихкод серийныйномер 条码 條碼 条形码 序列号 产品序列号 バーコード シリアル
    シリアル番号 製造番号 바코드 시리얼 일련번호 >
    tote toteid pallet carrierid containerid container lot lotno lotnumber batch batchid batchno job
    jobno order orderno ordernumber workorder workorderid productionorder auftrag auftragsnummer
    auftragsnr fertigungsauftrag aufnr charge palette behälter ordre commande orden pedido lote
    ordine lotto ordem zlecenie zakázka işemri заказ партия 工单 工单号 工單 订单号
    批次 批号 ロット ロット番号 指図 로트 작업지시
"""
ACTIVITY = """
    workstation workcenter workcentre operationname processstep stationno stationnr arbeitsplatz
    werkplek bewerking posto
    arbeitsgang arbeitsschritt prozessschritt arbpl poste étape estación operación puesto stazione
    operazione postazione estação operação stanowisko operacja stanice operace istasyon operasyon
    станция операция участок 工位 工站 站点 工序 活动 工程 工程名 作業 ステーション
    공정 공정명 작업 >
    machine machineid machinename equipment equipmentid scanner scannerid reader readerid readpoint
    device deviceid process maschine anlage máquina macchina maszyna stroj makine станок
    оборудование 设备 設備 机台 설비
"""
