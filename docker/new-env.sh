#!/bin/sh
# new-env.sh DOMAIN EMAIL: writes .env beside this script, with new keys.
set -eu
file=$(dirname "$0")/.env
[ $# = 2 ] || { echo "Usage: $0 DOMAIN CONTACT_EMAIL" >&2; exit 2; }
[ ! -e "$file" ] || { echo "$file exists, and new keys would end every push subscription. Edit it instead." >&2; exit 1; }
key() { head -c 32 /dev/urandom | base64 | tr '+/' '-_' | tr -d '=\n'; }

umask 077
cat >"$file" <<END
LIFELOG_DOMAIN=$1
LIFELOG_CONTACT_EMAIL=$2

POSTGRES_PASSWORD=$(key)
SECRET_KEY=$(key)$(key)
LIFELOG_VAPID_KEY=$(key)
LIFELOG_METRICS_TOKEN=$(key)

# Any other setting of Lifelog's may follow, such as:
# LIFELOG_PUSHOVER_TOKEN=
# LIFELOG_NTFY_SERVERS=https://ntfy.sh
# EMAIL_URL=smtp+tls://USER:PASSWORD@mail.example.org:587
# LIFELOG_REGISTRATION_OPEN=false
END
