# Runs as root on the Pi. Each line that begins with "seen" is for the test.
set -ex
trap 'status=$?; sync; echo "seen end: $status"' EXIT
export PATH=/usr/local/bin:$PATH
see() { echo "seen $1: $(eval "$2")"; }
bus() { basename /sys/devices/platform/soc/3f804000.i2c/i2c-[0-9]* | cut -d- -f2; }

if [ ! -e /srv/install ]; then
    tar -xf /bundle.tar -C /srv
    sh /srv/install
    see machine 'uname -m'
    see module 'ls -d /sys/module/ubacklight'
    backlight-bridge add ktz8866 "$(bus)" --yes
    backlightctl -d panel set 100%
    see catalogue 'i2cget -y "$(bus)" 0x11 0x05'
    see bus 'grep ^bus /etc/backlight-bridge/config.toml'
    systemctl stop backlight-bridge
    rm -r /etc/backlight-bridge/config.toml /var/lib/backlight-bridge
else
    # Nothing is configured, and nothing here starts the service.
    until [ -e /sys/class/backlight/isl97671-2c ]; do sleep 5; done
    echo 1000 >/sys/class/backlight/isl97671-2c/brightness
    until [ "$(cat /sys/class/backlight/*/actual_brightness)" = 1000 ]; do sleep 1; done
    see overlay 'i2cget -y "$(bus)" 0x2c 0x00'
fi
