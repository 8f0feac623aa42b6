<!-- sumo-perimeter: fixed plans, format 1, for the inputs 39cd16e087482a627bd0ff24 at 1 times the demand -->
<additional>
    <tlLogic id="A0" type="static" programID="retimed" offset="3">
        <phase duration="14" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="34" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="A1" type="static" programID="retimed" offset="50">
        <phase duration="21" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="27" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="A2" type="static" programID="retimed" offset="33">
        <phase duration="36" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="12" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="A3" type="static" programID="retimed" offset="23">
        <phase duration="22" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="26" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="A4" type="static" programID="retimed" offset="53">
        <phase duration="33" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="15" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="A5" type="static" programID="retimed" offset="43">
        <phase duration="9" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="39" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="B0" type="static" programID="retimed" offset="9">
        <phase duration="18" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="30" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="B1" type="static" programID="retimed" offset="10">
        <phase duration="27" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="21" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="B2" type="static" programID="retimed" offset="49">
        <phase duration="30" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="18" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="B3" type="static" programID="retimed" offset="34">
        <phase duration="22" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="26" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="B4" type="static" programID="retimed" offset="14">
        <phase duration="28" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="20" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="B5" type="static" programID="retimed" offset="3">
        <phase duration="25" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="23" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="C0" type="static" programID="retimed" offset="37">
        <phase duration="23" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="25" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="C1" type="static" programID="retimed" offset="27">
        <phase duration="25" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="23" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="C2" type="static" programID="retimed" offset="47">
        <phase duration="26" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="22" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="C3" type="static" programID="retimed" offset="37">
        <phase duration="23" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="25" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="C4" type="static" programID="retimed" offset="28">
        <phase duration="23" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="25" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="C5" type="static" programID="retimed" offset="18">
        <phase duration="21" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="27" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="D0" type="static" programID="retimed" offset="49">
        <phase duration="21" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="27" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="D1" type="static" programID="retimed" offset="29">
        <phase duration="27" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="21" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="D2" type="static" programID="retimed" offset="14">
        <phase duration="25" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="23" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="D3" type="static" programID="retimed" offset="53">
        <phase duration="22" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="26" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="D4" type="static" programID="retimed" offset="10">
        <phase duration="22" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="26" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="D5" type="static" programID="retimed" offset="32">
        <phase duration="23" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="25" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="E0" type="static" programID="retimed" offset="8">
        <phase duration="23" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="25" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="E1" type="static" programID="retimed" offset="45">
        <phase duration="26" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="22" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="E2" type="static" programID="retimed" offset="36">
        <phase duration="28" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="20" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="E3" type="static" programID="retimed" offset="26">
        <phase duration="29" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="19" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="E4" type="static" programID="retimed" offset="17">
        <phase duration="24" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="24" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="E5" type="static" programID="retimed" offset="7">
        <phase duration="24" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="24" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="F0" type="static" programID="retimed" offset="22">
        <phase duration="12" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="36" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="F1" type="static" programID="retimed" offset="10">
        <phase duration="19" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="29" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="F2" type="static" programID="retimed" offset="0">
        <phase duration="24" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="24" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="F3" type="static" programID="retimed" offset="48">
        <phase duration="13" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="35" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="F4" type="static" programID="retimed" offset="19">
        <phase duration="23" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="25" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
    <tlLogic id="F5" type="static" programID="retimed" offset="24">
        <phase duration="15" state="GGGrrr" />
        <phase duration="3" state="yyyrrr" />
        <phase duration="33" state="rrrGGG" />
        <phase duration="3" state="rrryyy" />
    </tlLogic>
</additional>
