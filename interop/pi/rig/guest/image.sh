#!/bin/sh
# Makes the guest's kernel, RAM disk and root disk in the current folder, from unpacked Debian packages.
# Run it under `unshare --map-root-user --mount`: files then belong to root, and the mounts are its own.
set -eu
rig=$1 system=$2 compiler=$3 old_gpiod=$4 node22=$5
PATH=$PATH:/usr/sbin:/sbin
version=$(ls "$compiler/usr/lib/modules")
modules=usr/lib/modules/$version

mkdir build
cp "$rig"/modules/* build
mount --rbind /dev "$compiler/dev"
mount --bind build "$compiler/tmp"
ln -sf mawk "$compiler/usr/bin/awk"
chroot "$compiler" env -i PATH=/usr/bin:/usr/sbin make -s -C "/$modules/build" M=/tmp CONFIG_DEBUG_INFO_BTF_MODULES= modules
cp "$compiler/boot/vmlinuz-$version" kernel

cp -a --no-preserve=ownership "$system" root
mkdir -p "root/$modules/extra" root/opt/gpiod-1 root/opt/gpiod-2 root/opt/node22/bin root/usr/local root/var/log/journal
cp -a "$compiler/$modules"/kernel "$compiler/$modules"/modules.* "root/$modules"
rm -r "root/$modules"/kernel/sound "root/$modules"/kernel/drivers/gpu "root/$modules"/kernel/drivers/net "root/$modules"/kernel/drivers/media
cp build/*.ko "root/$modules/extra"
mv root/usr/bin/gpio* root/opt/gpiod-2
cp "$old_gpiod"/usr/bin/gpio* root/opt/gpiod-1
cp -a "$old_gpiod"/usr/lib/x86_64-linux-gnu/libgpiod.so.2* root/usr/lib/x86_64-linux-gnu
cp "$node22" root/opt/node22/bin/node
cp "$rig/guest/agent.mjs" root/opt

# What the packages' own scripts and Raspberry Pi OS would have set up.
cd root
ln -s mawk usr/bin/awk
cp usr/share/base-passwd/passwd.master etc/passwd
cp usr/share/base-passwd/group.master etc/group
ln -sf /usr/share/zoneinfo/Etc/UTC etc/localtime
echo raspberrypi > etc/hostname
echo '127.0.0.1 localhost raspberrypi' > etc/hosts
echo 0123456789abcdef0123456789abcdef > etc/machine-id
mkdir -p etc/sysusers.d etc/tmpfiles.d etc/modules-load.d etc/udev/rules.d etc/systemd/system/multi-user.target.wants
cat > etc/sysusers.d/rig.conf <<'END'
g gpio -
g i2c -
u mosquitto - - /var/lib/mosquitto
u pi 1000 - /home/pi /bin/bash
m pi gpio
m pi i2c
m pi input
m pi video
m pi dialout
END
cat > etc/tmpfiles.d/rig.conf <<'END'
d /home/pi 0755 pi pi
d /home/pi/home 0755 pi pi
d /home/pi/home/devices 0755 pi pi
d /var/lib/mosquitto 0755 mosquitto mosquitto
END
echo pi_header > etc/modules-load.d/rig.conf
cat > etc/udev/rules.d/99-com.rules <<'END'
SUBSYSTEM=="input", GROUP="input", MODE="0660"
SUBSYSTEM=="i2c-dev", GROUP="i2c", MODE="0660"
SUBSYSTEM=="gpio", KERNEL=="gpiochip*", GROUP="gpio", MODE="0660"
SUBSYSTEM=="pwm", ACTION!="remove", PROGRAM="/bin/sh -c 'chgrp -R gpio /sys%p && chmod -R g=u /sys%p'"
END
cat > etc/systemd/system/rig-agent.service <<'END'
[Unit]
# So that it outlasts every other service at a shutdown.
DefaultDependencies=no
After=basic.target mosquitto.service systemd-modules-load.service sys-kernel-debug.mount

[Service]
ExecStartPre=/usr/bin/udevadm wait /dev/virtio-ports/agent /dev/gpiochip0
ExecStart=/usr/bin/node /opt/agent.mjs
TimeoutStartSec=infinity
OOMScoreAdjust=-1000
Environment=HOME=/root UV_THREADPOOL_SIZE=12
END
ln -s ../rig-agent.service /usr/lib/systemd/system/mosquitto.service etc/systemd/system/multi-user.target.wants
for unit in getty.target systemd-firstboot.service ldconfig.service systemd-hwdb-update.service \
  systemd-journal-catalog-update.service systemd-binfmt.service; do
  ln -s /dev/null "etc/systemd/system/$unit"
done
cd ..
chroot root /usr/sbin/ldconfig
chroot root /usr/sbin/depmod "$version"

mkdir -p initrd/dev initrd/root
cp root/usr/bin/busybox initrd
install -m 755 "$rig/guest/init" initrd
count=10
for module in $(chroot root /usr/sbin/modprobe -S "$version" --show-depends -a virtio_blk crc32c_generic ext4 |
  awk '$1 == "insmod" && !seen[$2]++ && $2 !~ /intel/ { print $2 }'); do
  count=$((count + 1))
  initrd/busybox xzcat "root$module" > "initrd/$count.ko"
done
(cd initrd && find . | ./busybox cpio -o -H newc 2> /dev/null) > initrd.cpio

mke2fs -q -t ext4 -E lazy_itable_init=0,lazy_journal_init=0 -d root root.img 2G > /dev/null
umount "$compiler/tmp"
rm -r build root initrd
