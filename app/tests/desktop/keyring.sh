#!/bin/bash
add() { MAYDAY_PASSWORD=correct-horse "$MAYDAY" account add Office --user desk@example.com --replace; }
stored() { secret-tool lookup username password:office || true; }

export DBUS_SESSION_BUS_ADDRESS=unix:path=$PWD/bus
[[ $(add 2>&1 || true) == *"its password is not"* ]]

dbus-daemon --session --fork --address="$DBUS_SESSION_BUS_ADDRESS"
printf unlock | gnome-keyring-daemon --unlock --components=secrets >/dev/null
add
[[ $(stored) == correct-horse ]]
[[ $(grep -rl correct-horse "$MAYDAY_HOME" || true) == "" ]]

"$MAYDAY" account remove office
[[ $(stored) == "" ]]
