#!/bin/sh
# Gives GoToSocial the admins that the provider names. Run it every few minutes, from cron or a systemd timer.
# It prints nothing while there is nothing to do. Its credential opens only the list of changes: keep it at mode 700.
set -euf
# SETTINGS

say() { printf '%s\n' "$*"; }
fail() { say "$*" >&2; exit 1; }
newline='
'
IFS=$newline

# Sets $changes, once every line has been checked. printf is built in, so the credential is on no command line.
fetch() {
  reply=$(printf 'header = "Authorization: Bearer %s"\n' "$credential" |
    curl --disable --config - --fail --silent --show-error --max-time 90 "$@" "$url") || return 1
  case $reply in
    end | *"${newline}end") changes=${reply%end} ;;
    *) fail "$url did not answer with a whole list." ;;
  esac
  for line in $changes; do
    case ${line%% *}:${line#* } in
      "$line:$line" | *: | *:*[!abcdefghijklmnopqrstuvwxyz0123456789_]*) ;;
      promote:* | demote:* | waiting:*) continue ;;
    esac
    fail "$url sent a line that is not a change."
  done
}

# Whether GoToSocial has yet to report a role that its command line was given.
is_waiting() {
  case $newline$changes in *"${newline}waiting "*) ;; *) return 1 ;; esac
}

no_list="Got no list of changes. After a 401, print this script again. Otherwise /auth/admin/roles has the cause."
fetch --retry 2 --data '' || fail "$no_list"

status=0
# Twice, since the last admin is demoted only once the next one is in force.
for _ in 1 2; do
  ran=
  for line in $changes; do
    case $line in waiting*) continue ;; esac
    if output=$(run_gotosocial admin account "${line% *}" --username "${line#* }" 2>&1 </dev/null); then
      say "Ran: $line"
      ran=$ran$line$newline
    else
      say "Could not $line: ${output##*"$newline"}" >&2
      status=1
    fi
  done
  [ -n "$ran" ] || break

  # The Worker now asks GoToSocial. A newer one takes the change there and then.
  if ! fetch --data-urlencode "ran=$ran" || is_waiting; then
    restart_gotosocial </dev/null >/dev/null || fail "GoToSocial was not restarted, and holds the old roles until it is."
    say "Restarted GoToSocial."
    fetch --retry 7 --data-urlencode "ran=$ran" 2>/dev/null || fail "$no_list"
    if is_waiting; then fail "GoToSocial still reports the old roles. Check the settings at the top of this script."; fi
  fi
done
exit $status
