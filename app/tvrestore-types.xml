<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-tvrestore-project">
    <comment>tvrestore project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="tvrestore"/>
    <glob pattern="*.tvproject"/>
  </mime-type>
  <mime-type type="application/x-tvrestore-recipe">
    <comment>tvrestore recipe</comment>
    <sub-class-of type="application/json"/>
    <icon name="tvrestore"/>
    <glob pattern="*.tvrecipe"/>
  </mime-type>
  <mime-type type="image/x-xisf">
    <comment>XISF image</comment>
    <glob pattern="*.xisf"/>
  </mime-type>
</mime-info>
