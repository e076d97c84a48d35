-- An archive, as written by commit e8713db. Never edit or regenerate it.
PRAGMA user_version = 0;
BEGIN TRANSACTION;
CREATE TABLE actions (
	id INTEGER NOT NULL, 
	station TEXT NOT NULL, 
	incident TEXT NOT NULL, 
	at BIGINT NOT NULL, 
	what TEXT NOT NULL, 
	who TEXT, 
	note TEXT NOT NULL, 
	until BIGINT, 
	replaced TEXT, 
	request TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "actions" VALUES(1,'demo','bbj6d-1',1800000001000000,'opened',NULL,'',NULL,NULL,NULL);
INSERT INTO "actions" VALUES(2,'demo','bbj6d-1',1800000001500000,'repair','ШН','підгорів контакт',NULL,'МПІІ М7','0c3d51b7');
INSERT INTO "actions" VALUES(3,'demo','bbj6d-1',1800000002000000,'returned',NULL,'',NULL,NULL,NULL);
INSERT INTO "actions" VALUES(4,'demo','bbj6d-1',1800000002000000,'closed',NULL,'',NULL,NULL,NULL);
INSERT INTO "actions" VALUES(5,'demo','bbj6d-2',1800000002500000,'opened',NULL,'',NULL,NULL,NULL);
INSERT INTO "actions" VALUES(6,'demo','bbj6d-2',1800000003000000,'acknowledge','ШН','',NULL,NULL,'ea44f2a6');
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('1');
CREATE TABLE events (
	id INTEGER NOT NULL, 
	station TEXT NOT NULL, 
	source TEXT NOT NULL, 
	boot TEXT NOT NULL, 
	seq BIGINT NOT NULL, 
	kind TEXT NOT NULL, 
	time BIGINT NOT NULL, 
	sender_at BIGINT, 
	received_at BIGINT NOT NULL, 
	running_s BIGINT NOT NULL, 
	subject TEXT, 
	incident TEXT, 
	body TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "events" VALUES(1,'demo','selection','b1',1,'ButtonState',1800000000500000,1800000000500000,1800000000750000,0,'Н',NULL,'{"source":"selection","boot":"b1","seq":1,"at":"2027-01-15T08:00:00.500000Z","mono":100.5,"button":"Н","pressed":true}');
INSERT INTO "events" VALUES(2,'demo','selection','b1',2,'ButtonState',1800000000500000,1800000000500000,1800000000750000,0,'Н',NULL,'{"source":"selection","boot":"b1","seq":2,"at":"2027-01-15T08:00:00.500000Z","mono":100.5,"button":"Н","pressed":true}');
INSERT INTO "events" VALUES(3,'demo','selection','b1',3,'BatteryState',1800000000500000,1800000000500000,1800000000750000,0,NULL,NULL,'{"source":"selection","boot":"b1","seq":3,"at":"2027-01-15T08:00:00.500000Z","mono":100.5,"volts":24.1,"low":false}');
INSERT INTO "events" VALUES(4,'demo','diagnosis','b1',1,'Verdict',1800000001000000,1800000001000000,1800000001250000,1,'part:МПІІ М7','bbj6d-1','{"source":"diagnosis","boot":"b1","seq":1,"at":"2027-01-15T08:00:01Z","mono":101.0,"kind":"open_circuit","reason":"break","cause":"part:МПІІ М7","route":null,"string":null,"circuit":null,"breaks":[["МПІІ М7"]],"summary":{"uk":"Обрив","en":"Open"},"advice":{"uk":"Обрив","en":"Open"},"attempt":null,"part":null,"parts":[],"unproven":[],"suspects":[],"checks":[],"checks_s":null,"monitor_part":null,"notes":[],"chain":[],"readings":[],"amps":null,"battery_v":null,"path":[],"timeline":[],"search_ms":null,"id":"v1"}');
INSERT INTO "events" VALUES(5,'demo','diagnosis','b1',2,'Recovery',1800000002000000,1800000002000000,1800000002250000,2,'part:МПІІ М7','bbj6d-1','{"source":"diagnosis","boot":"b1","seq":2,"at":"2027-01-15T08:00:02Z","mono":102.0,"cause":"part:МПІІ М7","circuit":null,"late":false}');
INSERT INTO "events" VALUES(6,'demo','diagnosis','b1',3,'Verdict',1800000002500000,1800000002500000,1800000002750000,2,'part:НСС 7/9','bbj6d-2','{"source":"diagnosis","boot":"b1","seq":3,"at":"2027-01-15T08:00:02.500000Z","mono":102.5,"kind":"open_circuit","reason":"break","cause":"part:НСС 7/9","route":"N-3","string":"PU_MU","circuit":"pu-N-3-1","breaks":[["НСС 7/9"]],"summary":{"uk":"Приймання від Н на колію 3, струна ПУ/МУ, частина 1 з 2: обрив у НСС 7/9.","en":"Reception from Н to track 3, string PU/MU, part 1 of 2: open at НСС 7/9."},"advice":{"uk":"Замініть НСС 7/9 (статив 11, місце 4).","en":"Replace НСС 7/9 (статив 11, місце 4)."},"attempt":"diagnosis-1-a9","part":[1,2],"parts":[{"name":"НСС 7/9","type":"НСС","place":"статив 11, місце 4"}],"unproven":[],"suspects":[],"checks":[],"checks_s":null,"monitor_part":null,"notes":[],"chain":["FU ПУ-Н","@selection/rm/14","НПМ Н","@selection/rm/0","НСОх2 1","@selection/rm/1","НСС 7/9","@selection/rm/2","НМ1 М5"],"readings":[{"tap":"selection/rm/14","plus":1,"minus":0},{"tap":"selection/rm/0","plus":1,"minus":0},{"tap":"selection/rm/1","plus":1,"minus":0},{"tap":"selection/rm/2","plus":0,"minus":1}],"amps":-0.00199,"battery_v":24.0,"path":[{"vertex":"wait","outcome":"pressed","subject":"N-3"},{"vertex":"KN","outcome":"carried","subject":null},{"vertex":"AKN","outcome":"carried","subject":null},{"vertex":"PU_MU","outcome":"check","subject":null},{"vertex":"part","outcome":"dead","subject":"pu-N-3-1"},{"vertex":"due","outcome":"yes","subject":null},{"vertex":"refusal","outcome":"none","subject":null},{"vertex":"battery","outcome":"good","subject":null},{"vertex":"sensor","outcome":"sound","subject":null},{"vertex":"scan","outcome":"read","subject":null},{"vertex":"self_test","outcome":"passed","subject":null},{"vertex":"still_due","outcome":"yes","subject":null},{"vertex":"tap","outcome":"plus","subject":"RM14"},{"vertex":"tap","outcome":"plus","subject":"RM0"},{"vertex":"tap","outcome":"plus","subject":"RM1"},{"vertex":"tap","outcome":"break","subject":"RM2"},{"vertex":"second_break","outcome":"none","subject":"RM2"},{"vertex":"weigh","outcome":"proven","subject":null}],"timeline":[{"ms":0.0,"what":"circuit","name":"kn-1","on":true},{"ms":0.0,"what":"button","name":"Н","on":true},{"ms":232.4,"what":"button","name":"Н","on":false},{"ms":282.4,"what":"circuit","name":"kn-2","on":true},{"ms":282.4,"what":"button","name":"Ч3","on":true},{"ms":342.4,"what":"circuit","name":"akn-N-3","on":true},{"ms":382.5,"what":"circuit","name":"pu-N-3-2","on":true},{"ms":452.5,"what":"button","name":"Ч3","on":false},{"ms":937.5,"what":"scan","name":"pu-N-3-1","on":true},{"ms":942.4,"what":"due","name":"pu-N-3-1","on":true}],"search_ms":5.0,"id":"diagnosis-1-4"}');
CREATE TABLE incident_parts (
	station TEXT NOT NULL, 
	incident TEXT NOT NULL, 
	part TEXT NOT NULL, 
	type TEXT NOT NULL, 
	place TEXT NOT NULL, 
	PRIMARY KEY (station, incident, part)
);
INSERT INTO "incident_parts" VALUES('demo','bbj6d-2','НСС 7/9','НСС','статив 11, місце 4');
CREATE TABLE incidents (
	station TEXT NOT NULL, 
	id TEXT NOT NULL, 
	change BIGINT NOT NULL, 
	cause TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	severity TEXT NOT NULL, 
	state TEXT NOT NULL, 
	count BIGINT NOT NULL, 
	opened_at BIGINT NOT NULL, 
	last_at BIGINT NOT NULL, 
	acknowledged_at BIGINT, 
	returned_at BIGINT, 
	closed_at BIGINT, 
	replaced TEXT, 
	digits INTEGER GENERATED ALWAYS AS (length(CAST(coalesce(returned_at, closed_at) - opened_at AS TEXT))) STORED, 
	running_s BIGINT NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (station, id)
);
INSERT INTO "incidents" VALUES('demo','bbj6d-1',3,'part:МПІІ М7','open_circuit','high','closed',1,1800000001000000,1800000001000000,1800000001500000,1800000002000000,1800000002000000,'МПІІ М7',2,'{"kind":"open_circuit","reason":"break","cause":"part:МПІІ М7","route":null,"string":null,"circuit":null,"breaks":[["МПІІ М7"]],"summary":{"uk":"Обрив","en":"Open"},"advice":{"uk":"Обрив","en":"Open"},"attempt":null,"part":null,"parts":[],"unproven":[],"suspects":[],"checks":[],"checks_s":null,"monitor_part":null,"notes":[],"chain":[],"readings":[],"amps":null,"battery_v":null,"path":[],"timeline":[],"search_ms":null,"id":"bbj6d-1","station":"demo","station_name":"Вербова Долина","change":3,"state":"closed","severity":"high","active":false,"count":1,"routes":[],"intermittent":false,"hidden_by":null,"opened_at":"2027-01-15T08:00:01Z","last_at":"2027-01-15T08:00:01Z","acknowledged_at":"2027-01-15T08:00:01.500000Z","returned_at":"2027-01-15T08:00:02Z","shelved_until":null,"replaced":"МПІІ М7","actions":[{"at":"2027-01-15T08:00:01Z","what":"opened","who":null,"note":"","until":null,"replaced":null},{"at":"2027-01-15T08:00:01.500000Z","what":"repair","who":"ШН","note":"підгорів контакт","until":null,"replaced":"МПІІ М7"},{"at":"2027-01-15T08:00:02Z","what":"returned","who":null,"note":"","until":null,"replaced":null},{"at":"2027-01-15T08:00:02Z","what":"closed","who":null,"note":"","until":null,"replaced":null}]}');
INSERT INTO "incidents" VALUES('demo','bbj6d-2',5,'part:НСС 7/9','open_circuit','high','acknowledged',1,1800000002500000,1800000002500000,1800000003000000,NULL,NULL,NULL,3,'{"kind":"open_circuit","reason":"break","cause":"part:НСС 7/9","route":"N-3","string":"PU_MU","circuit":"pu-N-3-1","breaks":[["НСС 7/9"]],"summary":{"uk":"Приймання від Н на колію 3, струна ПУ/МУ, частина 1 з 2: обрив у НСС 7/9.","en":"Reception from Н to track 3, string PU/MU, part 1 of 2: open at НСС 7/9."},"advice":{"uk":"Замініть НСС 7/9 (статив 11, місце 4).","en":"Replace НСС 7/9 (статив 11, місце 4)."},"attempt":"diagnosis-1-a9","part":[1,2],"parts":[{"name":"НСС 7/9","type":"НСС","place":"статив 11, місце 4"}],"unproven":[],"suspects":[],"checks":[],"checks_s":null,"monitor_part":null,"notes":[],"chain":["FU ПУ-Н","@selection/rm/14","НПМ Н","@selection/rm/0","НСОх2 1","@selection/rm/1","НСС 7/9","@selection/rm/2","НМ1 М5"],"readings":[{"tap":"selection/rm/14","plus":1,"minus":0},{"tap":"selection/rm/0","plus":1,"minus":0},{"tap":"selection/rm/1","plus":1,"minus":0},{"tap":"selection/rm/2","plus":0,"minus":1}],"amps":-0.00199,"battery_v":24.0,"path":[{"vertex":"wait","outcome":"pressed","subject":"N-3"},{"vertex":"KN","outcome":"carried","subject":null},{"vertex":"AKN","outcome":"carried","subject":null},{"vertex":"PU_MU","outcome":"check","subject":null},{"vertex":"part","outcome":"dead","subject":"pu-N-3-1"},{"vertex":"due","outcome":"yes","subject":null},{"vertex":"refusal","outcome":"none","subject":null},{"vertex":"battery","outcome":"good","subject":null},{"vertex":"sensor","outcome":"sound","subject":null},{"vertex":"scan","outcome":"read","subject":null},{"vertex":"self_test","outcome":"passed","subject":null},{"vertex":"still_due","outcome":"yes","subject":null},{"vertex":"tap","outcome":"plus","subject":"RM14"},{"vertex":"tap","outcome":"plus","subject":"RM0"},{"vertex":"tap","outcome":"plus","subject":"RM1"},{"vertex":"tap","outcome":"break","subject":"RM2"},{"vertex":"second_break","outcome":"none","subject":"RM2"},{"vertex":"weigh","outcome":"proven","subject":null}],"timeline":[{"ms":0.0,"what":"circuit","name":"kn-1","on":true},{"ms":0.0,"what":"button","name":"Н","on":true},{"ms":232.4,"what":"button","name":"Н","on":false},{"ms":282.4,"what":"circuit","name":"kn-2","on":true},{"ms":282.4,"what":"button","name":"Ч3","on":true},{"ms":342.4,"what":"circuit","name":"akn-N-3","on":true},{"ms":382.5,"what":"circuit","name":"pu-N-3-2","on":true},{"ms":452.5,"what":"button","name":"Ч3","on":false},{"ms":937.5,"what":"scan","name":"pu-N-3-1","on":true},{"ms":942.4,"what":"due","name":"pu-N-3-1","on":true}],"search_ms":5.0,"id":"bbj6d-2","station":"demo","station_name":"Вербова Долина","change":5,"state":"acknowledged","severity":"high","active":true,"count":1,"routes":["N-3"],"intermittent":false,"hidden_by":null,"opened_at":"2027-01-15T08:00:02.500000Z","last_at":"2027-01-15T08:00:02.500000Z","acknowledged_at":"2027-01-15T08:00:03Z","returned_at":null,"shelved_until":null,"replaced":null,"actions":[{"at":"2027-01-15T08:00:02.500000Z","what":"opened","who":null,"note":"","until":null,"replaced":null},{"at":"2027-01-15T08:00:03Z","what":"acknowledge","who":"ШН","note":"","until":null,"replaced":null}]}');
CREATE TABLE sources (
	station TEXT NOT NULL, 
	source TEXT NOT NULL, 
	last_time BIGINT, 
	PRIMARY KEY (station, source)
);
INSERT INTO "sources" VALUES('demo','diagnosis',1800000002500000);
INSERT INTO "sources" VALUES('demo','even',NULL);
INSERT INTO "sources" VALUES('demo','selection',1800000000500000);
INSERT INTO "sources" VALUES('demo','odd',NULL);
CREATE TABLE stations (
	id TEXT NOT NULL, 
	name TEXT NOT NULL, 
	archive TEXT NOT NULL, 
	change BIGINT NOT NULL, 
	opened BIGINT NOT NULL, 
	bytes BIGINT NOT NULL, 
	running_s BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "stations" VALUES('demo','Вербова Долина','bbj6deubn4px',5,2,5389,3);
CREATE INDEX actions_by_incident ON actions (station, incident, request);
CREATE INDEX actions_by_time ON actions (station, at);
CREATE INDEX events_by_incident ON events (station, incident) WHERE incident IS NOT NULL;
CREATE INDEX events_by_kind ON events (station, kind, time);
CREATE INDEX events_by_subject ON events (station, kind, subject, time);
CREATE INDEX events_by_time ON events (station, time, id);
CREATE UNIQUE INDEX events_once ON events (station, source, boot, seq);
CREATE INDEX incident_parts_by_part ON incident_parts (station, part);
CREATE INDEX incidents_by_change ON incidents (station, change);
CREATE INDEX incidents_by_closing ON incidents (station, closed_at, opened_at, id);
CREATE INDEX incidents_by_duration ON incidents (station, digits, opened_at);
CREATE INDEX incidents_by_opening ON incidents (station, opened_at, id, last_at);
CREATE INDEX incidents_by_replaced ON incidents (station, replaced);
COMMIT;
