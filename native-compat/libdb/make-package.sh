# make_package FOLDER NAME VERSION builds a small Debian package, with the same bytes each time.
make_package() {
    mkdir -p "$1" package/DEBIAN "package/usr/share/$2"
    echo "$3" > "package/usr/share/$2/version"
    printf '%s\n' "Package: $2" "Version: $3" 'Architecture: amd64' 'Section: misc' 'Priority: optional' \
        'Maintainer: Nobody <nobody@example.org>' 'Description: a sample' > package/DEBIAN/control
    SOURCE_DATE_EPOCH=1000000000 dpkg-deb --root-owner-group -Zgzip --build package "$1" > /dev/null
    rm -r package
}
