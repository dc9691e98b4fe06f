-- A task store of version 2, which must always open. It has all of version 1's, and more facts.
PRAGMA application_id = 1111577424;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE allocation (number INTEGER PRIMARY KEY, value BLOB NOT NULL);
INSERT INTO "allocation" VALUES(1,X'789CAB562A3354B28A36B688D5512A3300B2CC0C74CC0C636B014E91064200000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000');
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "facts" VALUES('roadmap','{"scenario": "111aba28eb52de97377a4883abb7bce7a6d40de1d6ac59b6f7cd23fe0d4f6e61", "document": {"format": "basp-roadmap", "version": 1, "frame_id": "map", "nodes": [{"id": "sw", "x": 0.0, "y": 0.0}, {"id": "s", "x": 10.0, "y": 0.0}, {"id": "se", "x": 20.0, "y": 0.0}, {"id": "nw", "x": 0.0, "y": 8.0}, {"id": "n", "x": 10.0, "y": 8.0}, {"id": "ne", "x": 20.0, "y": 8.0}, {"id": "p0", "x": -4.0, "y": 0.0}, {"id": "p1", "x": 24.0, "y": 0.0}, {"id": "p2", "x": -4.0, "y": 8.0}, {"id": "p3", "x": 24.0, "y": 8.0}], "edges": [{"id": "sw-s", "from": "sw", "to": "s", "two_way": true}, {"id": "s-se", "from": "s", "to": "se", "two_way": true}, {"id": "n-ne", "from": "n", "to": "ne", "two_way": true}, {"id": "sw-nw", "from": "sw", "to": "nw", "two_way": true}, {"id": "se-ne", "from": "se", "to": "ne", "two_way": true}, {"id": "p0-sw", "from": "p0", "to": "sw", "two_way": true}, {"id": "se-p1", "from": "se", "to": "p1", "two_way": true}, {"id": "p2-nw", "from": "p2", "to": "nw", "two_way": true}, {"id": "ne-p3", "from": "ne", "to": "p3", "two_way": true}]}}');
INSERT INTO "facts" VALUES('service','{"v1": {"removed": false, "why": ["OUT_OF_SERVICE", "it has been taken out of service"]}}');
INSERT INTO "facts" VALUES('restrictions','"{\"closed\": [\"sw-nw\"], \"slowed\": {\"n-ne\": 0.5}}"');
INSERT INTO "facts" VALUES('deeds','{"begun": [1, ["123456"]]}');
INSERT INTO "facts" VALUES('membership','{"joined": {"v2": {"id": "v2", "type": "t", "start": "p2", "heading": 0.0, "goal": null, "goal_heading": null, "vda5050": {"version": "2.1"}}}, "left": ["v3"]}');
CREATE TABLE footprints (
         number INTEGER PRIMARY KEY, outline BLOB NOT NULL, levels TEXT NOT NULL,
         pose TEXT NOT NULL, observed INTEGER NOT NULL);
INSERT INTO "footprints" VALUES(38,X'010300000001000000050000005B25581CCE4C374039622D3E05001E405B25581CCE4C3740E44EE960FDFF2040A5DAA7E331B33840E44EE960FDFF2040A5DAA7E331B3384039622D3E05001E405B25581CCE4C374039622D3E05001E40','[""]','[24.0, 8.0, 0.0, ""]',1);
INSERT INTO "footprints" VALUES(60,X'0103000000010000000500000046C540822691244073DC291DACFFDFBF46C540822691244073DC291DACFFDF3F6AAA705A7855294073DC291DACFFDF3F6AAA705A7855294073DC291DACFFDFBF46C540822691244073DC291DACFFDFBF','[""]','[11.966953847668774, 1.966953847668775e-300, 0.0, ""]',0);
INSERT INTO "footprints" VALUES(61,X'01030000000100000005000000D53FD1CBB088264073DC291DACFFDFBFD53FD1CBB088264073DC291DACFFDF3FF92401A4024D2B4073DC291DACFFDF3FF92401A4024D2B4073DC291DACFFDFBFD53FD1CBB088264073DC291DACFFDFBF','[""]','[12.950430771503163, 2.9504307715031627e-300, 0.0, ""]',0);
CREATE TABLE tasks (
  number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, request TEXT NOT NULL,
  promised REAL NOT NULL, state TEXT NOT NULL, done INTEGER NOT NULL, vehicle TEXT NOT NULL,
  ended REAL NOT NULL, message TEXT NOT NULL);
INSERT INTO "tasks" VALUES(1,'old','{"stops": [["ne", 1.0]], "vehicle": "v1", "type": null}',1.01707914682127147901e+03,'FINISHED',1,'v1',1.01500000000000011371e+03,'');
INSERT INTO "tasks" VALUES(2,'begun','{"stops": [["s", 1.0], ["se", 1.0]], "vehicle": null, "type": null}',1.04131764705882369525e+03,'OPEN',1,'v0',0.0,'');
INSERT INTO "tasks" VALUES(3,'queued','{"stops": [["n", 1.0, ["pick", "HARD", "{\"loadType\": \"EPAL\"}"]]], "vehicle": null, "type": "t"}',1.05872620564480121173e+03,'OPEN',0,'',0.0,'');
CREATE INDEX tasks_by_state ON tasks (state);
COMMIT;
