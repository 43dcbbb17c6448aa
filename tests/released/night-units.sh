# The units that the manual gave up to 0.4.0. Copies of them must go on working.
cat >/etc/systemd/system/backlight-night.service <<'END'
[Unit]
After=backlight-bridge.service
[Service]
Type=oneshot
ExecStart=sh -c 'case $$(date +%%H) in 23|0[0-6]) backlightctl -q off;; *) backlightctl -q on;; esac'
[Install]
WantedBy=backlight-bridge.service
END
cat >/etc/systemd/system/backlight-night.timer <<'END'
[Timer]
OnCalendar=07,23:00
AccuracySec=1s
OnClockChange=true
[Install]
WantedBy=timers.target
END
systemctl enable --now backlight-night.service backlight-night.timer
