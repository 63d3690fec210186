# Packs the tree that packaging/build has staged. The program is stripped already.
%global debug_package %{nil}
%global _build_id_links none
%global __os_install_post %{nil}

Name: mayday
Version: %{version}
Release: 1
Summary: SIP softphone that does emergency calls properly
License: MIT OR Apache-2.0

Requires: ca-certificates
# Loaded at run time, so rpm cannot find them by itself.
Requires: libX11.so.6()(64bit), libX11-xcb.so.1()(64bit), libxcb.so.1()(64bit)
Requires: libXcursor.so.1()(64bit), libXi.so.6()(64bit), libwayland-client.so.0()(64bit)
Requires: libxkbcommon.so.0()(64bit), libxkbcommon-x11.so.0()(64bit)
Recommends: geoclue2, xdg-desktop-portal

%description
Mayday is an everyday phone for SIP providers and PBXs. It knows the local
emergency numbers, says where the caller is, and finds another way when the
network refuses the call.

%install
cp -r "%{staged}/usr" "%{buildroot}"

%files
/usr/bin/mayday
/usr/share/applications/*.desktop
/usr/share/bash-completion/completions/mayday
/usr/share/fish/vendor_completions.d/mayday.fish
/usr/share/icons/hicolor/*/apps/*
/usr/share/man/man1/mayday.1.gz
/usr/share/metainfo/*.xml
/usr/share/zsh/site-functions/_mayday
%doc /usr/share/doc/mayday
