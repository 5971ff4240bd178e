import { UWSGI } from "../../scripts/lib/uwsgi.js";
import { replay } from "../support/replay.js";

replay("wsgi", { skip: !UWSGI });
