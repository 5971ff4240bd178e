import { HAS_PHP_FPM } from "../support/php-fpm.js";
import { replay } from "../support/replay.js";

replay("php-settings", { skip: !HAS_PHP_FPM });
