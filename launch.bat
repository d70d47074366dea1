@echo off
rem Open the window, or pass the arguments on to the command line. Sets itself up on first use.
setlocal
set "window=yes"
for %%C in (run convert store shortcut -h --help --version) do if "%~1"=="%%C" set "window="

rem A Python that constraints.txt covers, or else any that is new enough.
set "python="
for %%P in ("py -3" python python3 "py -3.15" "py -3.14" "py -3.13" "py -3.12" "py -3.11") do (
    if not defined python %%~P "%~dp0scripts\prepare.py" --suits >nul 2>nul && set "python=%%~P"
)
for %%P in ("py -3" python python3) do if not defined python (
    %%~P -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>nul && set "python=%%~P"
)
if not defined python (
    echo Smilebench needs Python 3.11 or later. Install it from python.org, and try again. 1>&2
    goto failed
)
%python% "%~dp0scripts\prepare.py" --compile 1>&2
if errorlevel 1 goto failed

if not defined window goto command
rem pythonw has no console, and start does not wait for it, so this console closes.
start "" "%~dp0.venv\Scripts\pythonw.exe" "%~dp0main.py" %*
exit /b 0

:command
"%~dp0.venv\Scripts\python.exe" "%~dp0main.py" %*
exit /b %errorlevel%

:failed
rem After a double click, the message would vanish with the console.
if defined window pause
exit /b 1
